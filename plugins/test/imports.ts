import { join } from 'node:path';
import type { FileReader, ProjectFacts } from 'tsbt';

const topFolders = /^(src|source|lib|tests?|spec|it|__tests__)$/;
/** By a function that a project's facts and the finished project share, and that each load makes anew. */
const known = new WeakMap<ProjectFacts['ask'], readonly string[]>();

/** Whether a path, relative to its project and with forward slashes, has the name that a test file usually has. */
export function looksLikeTest(path: string): boolean {
  if (!/\.[cm]?[jt]sx?$/.test(path) || /\.d\.[cm]?ts$/.test(path)) return false;
  if (/^(scripted-tests|src\/main\/g8)\/|(^|\/)_*fixtures?_*\//.test(path)) return false;
  return /[._-](test|spec)\.\w+$|(^|\/)(test|test-[^/]+)\.\w+$|(^|\/)(tests?|__tests__)\//.test(path);
}

/** Stands for any mention of a folder that builds usually write to, and for an import of the package's own folder. */
const output = '../dist';

/** The packages and built-in modules that some code imports. */
function importsOf(code: string): string[] {
  const names = [...code.matchAll(/\b(?:from|import|require)\s*\(?\s*['"]([@a-z.][^'"\s]*)['"]/g)].map(
    ([, name = '']) => name,
  );
  const namesOutput = /['"`/](dist|build|out|bin)['"`/]|(from |require\()['"]\.\.(\/\.\.)*\/?['"]/.test(code);
  return [...names.filter((name) => !name.startsWith('.')), ...(namesOutput ? [output] : [])];
}

const isImportOf = (specifier: string, name: string): boolean => specifier === name || specifier.startsWith(`${name}/`);

function importsIn(files: FileReader, directory: string, prefix: string): string[] {
  return files.list(directory).flatMap(({ name, isDirectory, isLink }) => {
    if (!isDirectory) return looksLikeTest(prefix + name) ? importsOf(files.readText(join(directory, name)) ?? '') : [];
    const isEntered = !isLink && (prefix === '' ? topFolders.test(name) : name !== 'node_modules');
    return isEntered ? importsIn(files, join(directory, name), `${prefix}${name}/`) : [];
  });
}

/**
 * Whether a project's test files import a package or a built-in module: a condition for a framework's plugin to trigger
 * on. It looks in the project's own folder and in `src`, `source`, `lib`, `test`, `tests`, `spec`, `it` and `__tests__`.
 */
export function testsImport(project: ProjectFacts, name: string): boolean {
  const imported =
    known.get(project.ask) ?? project.ask((files) => [...new Set(importsIn(files, project.directory, ''))].sort());
  known.set(project.ask, imported);
  return imported.some((each) => isImportOf(each, name));
}

/** Whether a project's tests import what it builds, by its own name or by path. */
export function importsOwnOutput(project: ProjectFacts): boolean {
  return testsImport(project, output) || testsImport(project, project.manifest?.name ?? output);
}
