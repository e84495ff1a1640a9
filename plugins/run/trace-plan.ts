import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { foldersUpFrom, writeAtomically, type TaskContext } from 'tsbt';
import type { Compilation, OverlayOptions } from '../typescript/index.ts';
import type { TracePlan, Unmapped } from './trace-preload.cts';

const preload = fileURLToPath(new URL('trace-preload.cjs', import.meta.url));

function emitsNoMaps({ sources, options }: Compilation): boolean {
  const reasons = ['sourceMap', 'inlineSourceMap', 'noEmit', 'emitDeclarationOnly', 'outFile'];
  return sources.length > 0 && !reasons.some((name) => options[name]);
}

function describe({ tsconfig, options, sources, pathsBase, compiler }: Compilation, home: string): Unmapped {
  const paths = Object.entries(options['paths'] ?? {}).map(([pattern, list]) => [
    pattern,
    [list].flat().map((path) => resolve(pathsBase ?? home, String(path))),
  ]);
  const [major = 0, minor = 0] = compiler.version.split('.').map(Number);
  const compilerOptions = {
    typeRoots: foldersUpFrom(home).map((folder) => join(folder, 'node_modules', '@types')),
    ...options,
    ...(paths.length > 0 && { paths: Object.fromEntries(paths) }),
    ...((major > 5 || (major === 5 && minor >= 6)) && { noCheck: true }),
    // Nothing may be written but the JavaScript and its maps, and those only where the preload says.
    ...Object.fromEntries(unwanted.map((name) => [name, null])),
    sourceMap: true,
    inlineSources: true,
  };
  return {
    folder: options.outDir ?? home,
    tsc: join(compiler.directory, 'bin', 'tsc'),
    config: { extends: tsconfig, compilerOptions, files: sources, include: [] },
  };
}

const unwanted = `composite declaration declarationDir declarationMap isolatedDeclarations incremental tsBuildInfoFile
  noEmitOnError mapRoot sourceRoot generateTrace`.split(/\s+/);

/** What Node.js needs so that stack traces point at the sources of those compilations that write no source maps. */
export function traceSupport(compilations: readonly Compilation[], context: TaskContext): OverlayOptions {
  context.report({ status: 'fresh' });
  const { build } = context.state;
  const unmapped = compilations.filter(emitsNoMaps).map((each) => {
    const source = each.sources[0] ?? '';
    return describe(each, each.tsconfig ? dirname(each.tsconfig) : (build.projectAt(source)?.directory ?? build.root));
  });
  if (unmapped.length === 0) return { nodeOptions: [], envVars: {} };
  const file = join(context.directory, 'traces.json');
  const plan: TracePlan = { version: 1, node: process.execPath, unmapped };
  writeAtomically(file, JSON.stringify(plan));
  return { nodeOptions: ['--require', preload], envVars: { TSBT_TRACE_PLAN: file } };
}
