import { existsSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { isInside, readText, relativePath, rewriteText, showPath, writeAtomically, type TaskContext } from 'tsbt';
import { taskCache } from '../../cache/index.ts';
import { isDeclaration } from '../config/source-list.ts';
import { readTsconfig } from '../config/tsconfig.ts';
import type { Compilation, ModuleFormat } from '../keys.ts';
import { typesFolder } from '../possible-outputs.ts';
import { leading } from './placement.ts';

const asJson = (value: object): string => `${JSON.stringify(value, undefined, 2)}\n`;

/**
 * Makes `src_managed` look like a part of the project to tools that go by where a file lies: it gets the project's
 * module format, compiler options and installed packages.
 */
export function writeSurroundings(
  { target, format, tsconfig }: { target: string; format: ModuleFormat; tsconfig: string | undefined },
  context: TaskContext,
): void {
  const { directory } = context.project;
  const folder = join(target, 'src_managed');
  const manifest = join(folder, 'package.json');
  const config = join(folder, 'tsconfig.json');
  const link = join(folder, 'node_modules');
  writeAtomically(manifest, asJson({ type: format === 'esm' ? 'module' : 'commonjs' }));
  const base = tsconfig === undefined ? {} : { extends: relativePath(folder, tsconfig) };
  const options = tsconfig === undefined ? { module: 'nodenext', strict: true } : { composite: false };
  const rootDirs = [
    'main',
    ...['src/main/typescript', 'src'].map((each) => relativePath(folder, join(directory, each))),
  ];
  const compilerOptions = { ...options, noEmit: true, rootDir: '/', rootDirs };
  writeAtomically(config, asJson({ ...base, compilerOptions, include: ['main', 'test'], exclude: [] }));
  taskCache(context).wrote([manifest, config]);
  if (isInside(directory, folder) || process.platform === 'win32') return;
  rmSync(link, { force: true });
  symlinkSync(relative(folder, join(directory, 'node_modules')), link);
  taskCache(context).wrote([link]);
}

/** Sets one field of a configuration file, and leaves its comments and the rest of its layout. */
function setField(file: string, field: string[], value: unknown, { log, host }: TaskContext): void {
  const text = readText(file);
  const indent = /^([ \t]+)"/m.exec(text)?.[1] ?? '  ';
  const formattingOptions = { insertSpaces: !indent.includes('\t'), tabSize: indent.length };
  rewriteText(file, applyEdits(text, modify(text, field, value, { formattingOptions })));
  log.info(`Added the generated sources to ${field.at(-1)} in ${showPath(file, host.cwd)}.`);
}

/** Nothing imports a file of ambient declarations, so it has to be selected. */
function addInclude(file: string, types: string, context: TaskContext): void {
  const { files, include = files ? [] : [join(dirname(file), '**', '*')] } = readTsconfig(file);
  const pattern = join(types, '**', '*');
  if (include.includes(pattern)) return;
  setField(
    file,
    ['include'],
    [...include, pattern].map((each) => relativePath(dirname(file), each) || '.'),
    context,
  );
}

function addRootDirs(file: string, types: string, context: TaskContext): void {
  const { project } = context;
  const listed = readTsconfig(file).options['rootDirs'];
  const present = Array.isArray(listed) ? listed.map(String) : [];
  // The compiler goes by the longest entry that holds an import, so each needs a counterpart.
  const own = present.filter((each) => isInside(project.directory, each) && !isInside(dirname(types), each));
  const wanted = [project.directory, ...own].flatMap((each) => [each, join(types, relative(project.directory, each))]);
  if (wanted.every((each) => present.includes(each))) return;
  const rootDirs = [...new Set([...present, ...wanted])].map((each) => relativePath(dirname(file), each) || '.');
  setField(file, ['compilerOptions', 'rootDirs'], rootDirs, context);
}

/** The body of `editorConfig`. It gives the files that an editor will read. */
export function configureEditor(
  values: {
    main: readonly Compilation[];
    tests: readonly Compilation[];
    target: string;
    isNeeded: boolean;
    sources: readonly string[];
  },
  context: TaskContext,
): string[] {
  const { directory } = context.project;
  if (!values.isNeeded) {
    context.report({ status: 'fresh', reason: 'it has no generated sources' });
    return [];
  }
  const named = [...values.main, ...values.tests].flatMap(({ tsconfig }) => tsconfig ?? []);
  const files = [...new Set([join(directory, 'tsconfig.json'), ...named].map((each) => resolve(each)))].filter(
    (file) => isInside(directory, file) && existsSync(file),
  );
  if (files.length === 0) {
    // Editors read this one for TypeScript too, and unlike a tsconfig it changes nothing for `compile`.
    const file = join(directory, 'jsconfig.json');
    const { rootDir: _from, outDir: _to, typeRoots, types, ...options } = leading(values.main)?.options ?? {};
    const compilerOptions = { ...options, ...(!typeRoots && { types }), allowJs: false, noEmit: true };
    const exclude = ['node_modules', 'dist', 'target', 'project', 'tsbt.config.*'];
    if (!existsSync(file)) writeAtomically(file, asJson({ compilerOptions, exclude }));
    files.push(file);
  }
  const listed = new Set([...values.main, ...values.tests].flatMap(({ sources }) => sources));
  const hasAmbient = values.sources.some((path) => isDeclaration(path) && !listed.has(path));
  for (const file of files) {
    addRootDirs(file, typesFolder(values.target), context);
    if (hasAmbient) addInclude(file, typesFolder(values.target), context);
  }
  return files;
}
