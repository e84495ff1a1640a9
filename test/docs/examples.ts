import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript-5';
import { repository } from '../rig.ts';

export const pages = ['README.md', ...readdirSync(join(repository, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(repository, page), 'utf8') }));

/** A page's TypeScript examples, named after the page and the line. */
export function examplesOf({ page, text }: (typeof pages)[number]) {
  return Array.from(text.matchAll(/^```ts\n(.*?)^```$/gms), ({ 1: code = '', index }) => ({
    name: `${page.replaceAll(/\W/g, '-')}-${text.slice(0, index).split('\n').length}`,
    code,
  }));
}

function declaredIn(source: ts.SourceFile) {
  const names = new Set<string>();
  const visit = (node: ts.Node): void => {
    if (ts.isImportSpecifier(node) || ts.isVariableDeclaration(node)) names.add(node.name.getText(source));
    else node.forEachChild(visit);
  };
  source.statements.filter((each) => ts.isImportDeclaration(each) || ts.isVariableStatement(each)).forEach(visit);
  return names;
}

/**
 * Makes a build definition of an example. It gets the imports that it leaves out, from the first module that has each
 * name, and definitions that stand alone are put in the root project.
 */
export function complete(code: string, modules: Record<string, string[]>) {
  const source = ts.createSourceFile('example.ts', code.replace(/^#!.*/, ''), ts.ScriptTarget.Latest);
  const statements = source.statements.map((each, index) => {
    const text = each.getText(source);
    const isList = ts.isExportAssignment(each) && ts.isArrayLiteralExpression(each.expression);
    if (!isList && (!ts.isExpressionStatement(each) || /^(await|console)\b/.test(text))) return text;
    const expression = each.expression.getText(source);
    const declaration = text.startsWith('project(') ? expression : `project().settings(${expression})`;
    return index === source.statements.length - 1 ? `export default ${declaration};` : text;
  });
  const body = statements.join('\n');
  const words = new Set(body.match(/\w+/g));
  for (const name of declaredIn(source)) words.delete(name);
  const imports = Object.entries(modules).map(([module, names]) => {
    const used = names.filter((name) => words.delete(name));
    return used.length > 0 ? `import { ${used.join(', ')} } from '${module}';\n` : '';
  });
  return `${imports.join('')}${body}\n`;
}
