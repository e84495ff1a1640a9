import { resident } from 'tsbt';
import { hashText } from '../../cache/index.ts';
import type { ProgramParts } from '../compiler/program.ts';
import type { Syntax } from '../compiler/syntax.ts';

/** What other files can see of a source. */
export interface Shape {
  /** As the compiler writes them. */
  readonly declarations: string;
  /** The source itself, if its declarations may leave out something that files of the same program can see. */
  readonly source: string | undefined;
}

/**
 * Declarations leave out the types of private members, which `a['b']` can reach and which decide what a generic class is
 * assignable to. Nor do they say whether a namespace has values, whether a `const enum` is ambient, or what a type that
 * refers to itself is.
 */
const mayHide = /\b(private|namespace|module|const enum|elided)\b/;

/** The shape of a source. Under `stripInternal`, whole exports may be missing from its declarations. */
export function shapeOf(declarations: string, source: () => string, stripsInternal: boolean): Shape {
  const hides = mayHide.test(declarations) || (stripsInternal && source().includes('@internal'));
  return { declarations, source: hides ? source() : undefined };
}

const mostKeptSyntaxes = 20_000;

/** Has the compiler parse a text, once for all the programs that have it. The outline is given as its hash. */
export function parsed(path: string, text: string, parts: ProgramParts): Promise<Syntax> {
  const known = resident('typescript syntaxes', () => new Map<string, Promise<Syntax>>());
  const key = hashText(`${path}\0${text}`);
  let syntax = known.get(key);
  if (syntax) return syntax;
  if (known.size >= mostKeptSyntaxes) known.clear();
  syntax = parts.parse(path, text).then(({ isGlobal, outline }) => ({ isGlobal, outline: hashText(outline) }));
  known.set(key, syntax);
  syntax.catch(() => known.delete(key));
  return syntax;
}

/** Whether no other file can tell two states of a source apart. */
export async function isSameShape(
  path: string,
  [before, after]: readonly [Shape | undefined, Shape | undefined],
  parts: ProgramParts,
): Promise<boolean> {
  if (!before || before.declarations !== after?.declarations) return false;
  if (before.source === after.source) return true;
  if (before.source === undefined || after.source === undefined) return false;
  const [one, other] = await Promise.all([parsed(path, before.source, parts), parsed(path, after.source, parts)]);
  return one.outline === other.outline;
}
