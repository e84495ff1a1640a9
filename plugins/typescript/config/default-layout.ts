import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findPackage, foldersUpFrom, installation, readText, RecordingReader } from 'tsbt';
import { isAtLeast } from '../compiler/instance.ts';
import type { CompilerOptions, TypeScriptInstance } from '../keys.ts';
import { isDeclaration } from './source-list.ts';
import { optionsOf, type Survey, type Unit } from './survey.ts';

const testFolders = ['test', 'tests', 'src/test/typescript'];
const testPatterns = ['**/*.test.*', '**/*.spec.*', '**/__tests__/**/*'];
const fixturePatterns = ['**/fixtures', '**/__fixtures__'];
const notSources = ['dist', 'target', 'project', 'scripted-tests'];

/** Whether the project's folder, or one above it, has a file. */
function hasAbove(survey: Survey, name: string): boolean {
  const candidates = foldersUpFrom(survey.project.directory).map((folder) => join(folder, name));
  return survey.ask(() => candidates.some((path) => existsSync(path)));
}

/** Options under which Node.js's globals are typed, with tsbt's own copy of the types if the project has none. */
export function nodeTypes(survey: Survey): CompilerOptions {
  if (hasAbove(survey, 'node_modules/@types/node/package.json')) return { types: ['node'] };
  const own = findPackage(new RecordingReader(), installation.directory, '@types/node');
  return own ? { types: ['node'], typeRoots: [dirname(own)] } : {};
}

/** With no `package.json` to say so, the compiler takes a file for CommonJS, where these two are errors. */
function needsModules(survey: Survey, sources: readonly string[]): boolean {
  if (hasAbove(survey, 'package.json')) return false;
  for (const path of sources) survey.watch(path);
  return sources.some((path) => /\bimport\.meta\b|^(?![\s/*]|.*\basync\b).*\bawait\b/m.test(readText(path)));
}

/** The options of a project that has no `tsconfig`, less those that say where its output goes. */
function defaultOptions(survey: Survey, compiler: TypeScriptInstance, sources: readonly string[]): CompilerOptions {
  return {
    target: 'es2022',
    lib: [isAtLeast(compiler, 5, 0) ? 'es2023' : 'es2022'],
    ...(needsModules(survey, sources) ? { module: 'esnext', moduleResolution: 'bundler' } : { module: 'nodenext' }),
    strict: true,
    skipLibCheck: true,
    resolveJsonModule: true,
    ...(sources.some((path) => path.endsWith('.tsx')) && { jsx: 'react-jsx' }),
    ...(isAtLeast(compiler, 5, 7) && { rewriteRelativeImportExtensions: true }),
    ...nodeTypes(survey),
  };
}

function find(
  survey: Survey,
  options: CompilerOptions,
  include: readonly string[],
  exclude: readonly string[],
): string[] {
  const absolute = (patterns: readonly string[]): string[] =>
    patterns.map((each) => join(survey.project.directory, each));
  const skip = (folder: string): boolean => !survey.owns(folder);
  return survey.list({ options, include: absolute(include), exclude: absolute(exclude), skip });
}

/** What a project with no `tsconfig` compiles: `src/main/typescript`, else `src`, else the files in its own folder. */
export function defaultUnit(survey: Survey, compiler: TypeScriptInstance, chosen: CompilerOptions): Unit {
  const { directory, manifest, aggregates } = survey.project;
  const folder = ['src/main/typescript', 'src'].find((each) => survey.hasFolder(each));
  const rootDir = chosen.rootDir ?? join(directory, folder ?? '.');
  const isBare = rootDir === directory;
  const outputs = isBare ? notSources : [];
  const exclude = [...testPatterns, ...testFolders, ...outputs, ...(isBare ? ['**/*.config.*'] : [])];
  const hasCode = (paths: readonly string[]): boolean => paths.some((path) => !isDeclaration(path));
  // A package or a workspace's root with a stray script somewhere is not thereby a TypeScript project.
  const isWanted = !isBare || (aggregates.length === 0 && (!manifest || hasCode(find(survey, chosen, ['*'], exclude))));
  const absoluteExclude = [...exclude.map((each) => join(directory, each)), ...(chosen.outDir ? [chosen.outDir] : [])];
  const skip = (each: string): boolean => !survey.owns(each);
  const include = [join(rootDir, '**', '*')];
  const found = isWanted ? survey.list({ options: chosen, include, exclude: absoluteExclude, skip }) : [];
  const sources = hasCode(found) ? found : [];
  const layout = { rootDir, outDir: join(directory, 'dist'), declaration: true };
  return {
    config: undefined,
    overrides: { ...defaultOptions(survey, compiler, sources), ...layout, ...chosen },
    sources,
  };
}

/** The project's test files by the usual names and folders. */
export function conventionalTests(survey: Survey, main: Omit<Unit, 'sources'>): string[] {
  const { outDir } = optionsOf(main);
  const folders = testFolders.filter((folder) => survey.hasFolder(folder));
  const found = find(survey, {}, [...folders, ...testPatterns], [...notSources, ...fixturePatterns]);
  const isOutput = (path: string): boolean =>
    isDeclaration(path) && typeof outDir === 'string' && path.startsWith(outDir);
  const tests = found.filter((path) => !isOutput(path));
  return tests.every(isDeclaration) ? [] : tests;
}
