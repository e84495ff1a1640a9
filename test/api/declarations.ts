import { join } from 'node:path';
import ts from 'typescript-5';
import { repository } from '../rig.ts';

const dist = join(repository, 'dist');
const entries = { tsbt: join(dist, 'core/index.d.ts'), 'tsbt/plugins': join(dist, 'plugins/index.d.ts') };
const printer = ts.createPrinter({ removeComments: true });

const isOwn = (node: ts.Node) => join(node.getSourceFile().fileName).startsWith(dist);
const isTopLevel = (node: ts.Node) => ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node);
const byText = (a: string, b: string) => (a < b ? -1 : 1);

/** A declaration without its comments, and without the paths of modules, which may move. */
function textOf(node: ts.Node) {
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/, ts.isVariableDeclaration(node) ? 'const ' : '')
    .replaceAll(/import\("[^"]+"\)\./g, '');
}

/** What the two entry points export, with every type of tsbt's own that can be reached from there. */
export function readPublicApi() {
  const paths = Object.fromEntries(Object.entries(entries).map(([name, file]) => [name, [file]]));
  const program = ts.createProgram(Object.values(entries), { module: ts.ModuleKind.NodeNext, paths, types: [] });
  const checker = program.getTypeChecker();
  const resolved = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const declarationsOf = (symbol: ts.Symbol) =>
    (symbol.declarations ?? []).filter((node) => !ts.isSourceFile(node) && isOwn(node) && isTopLevel(node));
  const describe = (symbol: ts.Symbol) => declarationsOf(symbol).map(textOf).join('\n');

  const modules = Object.entries(entries).map(([name, file]) => ({
    name,
    exports: checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)
      .toSorted((a, b) => byText(a.name, b.name)),
  }));
  const exported = new Set(modules.flatMap(({ exports }) => exports.map(resolved)));
  const reached = new Set(exported);
  const visit = (node: ts.Node): void => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && declarationsOf(resolved(symbol)).length > 0) reached.add(resolved(symbol));
    node.forEachChild(visit);
  };
  for (const symbol of reached) declarationsOf(symbol).forEach(visit);

  const sections = modules.map(({ name, exports }) => [
    `// Exported by ${name}`,
    ...exports.map((each) => (resolved(each).name === each.name ? '' : `${each.name} = `) + describe(resolved(each))),
  ]);
  const others = [...reached].filter((symbol) => !exported.has(symbol)).map(describe);
  return {
    text: `${[...sections.flat(), '// Reached from those', ...others.sort(byText)].join('\n\n')}\n`,
    undocumented: [...exported]
      .filter((symbol) => symbol.getDocumentationComment(checker).length === 0)
      .map(({ name }) => name),
  };
}
