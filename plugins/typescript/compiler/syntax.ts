/** What the syntax trees of all versions of TypeScript have in common. */
export interface SyntaxNode {
  readonly kind: number;
  readonly pos: number;
  readonly end: number;
  readonly name?: SyntaxNode | undefined;
  readonly text?: unknown;
  readonly type?: SyntaxNode | undefined;
  readonly body?: SyntaxNode | undefined;
  forEachChild(visit: (child: SyntaxNode) => undefined): unknown;
}

/** A version's numbers for some kinds of node. */
export type SyntaxKinds = Readonly<
  Record<'ModuleDeclaration' | 'NamespaceExportDeclaration' | 'StringLiteral', number>
>;

/** What the compiler's parser says of a file. */
export interface Syntax {
  /** Whether it declares anything outside its own module, and so may affect files that do not import it. */
  readonly isGlobal: boolean;
  /** Its text less the bodies of the functions that state their return type, which no other file can see. */
  readonly outline: string;
}

/** Reads a file's syntax tree. */
export function syntaxOf(file: SyntaxNode, text: string, isModule: boolean, kinds: SyntaxKinds): Syntax {
  let isGlobal = !isModule;
  const kept: string[] = [];
  let start = 0;
  const pending: SyntaxNode[] = [];
  file.forEachChild((statement) => {
    const { kind } = statement;
    const name = kind === kinds.ModuleDeclaration ? statement.name : undefined;
    isGlobal ||=
      kind === kinds.NamespaceExportDeclaration || name?.kind === kinds.StringLiteral || name?.text === 'global';
    pending.push(statement);
  });
  // Not by recursion, since a long chain of operators is a deep tree.
  const bodies: SyntaxNode[] = [];
  for (let node = pending.pop(); node; node = pending.pop()) {
    const hidden = node.type && node.body;
    if (hidden) bodies.push(hidden);
    else node.forEachChild((child) => void pending.push(child));
  }
  for (const { pos, end } of bodies.sort((a, b) => a.pos - b.pos)) {
    kept.push(text.slice(start, pos));
    start = end;
  }
  return { isGlobal, outline: [...kept, text.slice(start)].join('\0') };
}
