import { realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix, resolve } from 'node:path';
import type * as Esbuild from 'esbuild';
import { BuildError, findPackage, foldersUpFrom, isInside, isRecord, readManifest, readText } from 'tsbt';
import { fileNameFor, RecordingReader, showPath, showPosition, writeAtomically } from 'tsbt';
import type { Position, TaskContext } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import type { Program } from '../fork/index.ts';
import { overlayOf, overlayPlugin } from './overlay.ts';
import { readsOf } from './reads.ts';
import { mainModulePlugins, shims } from './shims.ts';

/** What a bundle is made from. */
export interface Subject {
  readonly name: string;
  readonly target: string;
  readonly path: string | undefined;
  readonly options: Esbuild.BuildOptions;
  readonly nodeVersion: string;
  readonly program: Program;
  /** Those of the project and of all that it depends on. */
  readonly configurations: readonly { readonly sources: readonly string[] }[];
}

/** A CommonJS program stays one, or its `require.main === module` would never hold. */
function formatOf({ program: { file }, path = '', options }: Subject): 'esm' | 'cjs' {
  if (options.format !== undefined) return options.format === 'esm' ? 'esm' : 'cjs';
  const named = [path, file].map((each) => /\.([cm])[jt]s$/.exec(each)?.[1]).find(Boolean);
  if (named) return named === 'm' ? 'esm' : 'cjs';
  const files = new RecordingReader();
  const manifest = foldersUpFrom(dirname(file))
    .map((folder) => readManifest(files, folder))
    .find(Boolean);
  return manifest?.['type'] === 'module' || /^(?:import|export)[\s{*]/m.test(readText(file)) ? 'esm' : 'cjs';
}

/** How many bundles each copy of esbuild is making. Its process is ended between them, or a Ctrl-C would break it for good. */
const busy = new Map<typeof Esbuild, number>();

async function build(
  options: Esbuild.BuildOptions,
  { project, signal }: TaskContext,
): Promise<Pick<Esbuild.BuildResult, 'errors' | 'warnings' | 'outputFiles' | 'metafile'>> {
  const own = findPackage(new RecordingReader(), project.directory, 'esbuild');
  const esbuild: typeof Esbuild = own ? createRequire(import.meta.url)(own) : await import('esbuild');
  busy.set(esbuild, (busy.get(esbuild) ?? 0) + 1);
  try {
    return await esbuild.build(options);
  } catch (error) {
    signal.throwIfAborted();
    if (!isRecord(error) || !Array.isArray(error['errors'])) throw error;
    return { errors: error['errors'], warnings: [], outputFiles: undefined, metafile: undefined };
  } finally {
    if (busy.set(esbuild, (busy.get(esbuild) ?? 1) - 1).get(esbuild) === 0) await esbuild.stop?.();
  }
}

function check({ options, path, program }: Subject, { host }: TaskContext): void {
  if (!program.node) throw new BuildError(`${showPath(program.file, host.cwd)} is no module, so it cannot be bundled.`);
  if (path !== undefined && typeof path !== 'string') throw new BuildError('bundleOutputPath must be a path.');
  if (!isRecord(options)) throw new BuildError("bundleOptions must be an object of esbuild's options.");
  const taken = ['entryPoints', 'outfile', 'outdir', 'stdin', 'write', 'metafile', 'absWorkingDir'].find(
    (name) => name in options,
  );
  if (taken)
    throw new BuildError(`bundleOptions cannot set ${taken}.`, { hint: 'Set mainModule or bundleOutputPath.' });
}

function wrongDestination(file: string, why: string, { host }: TaskContext): BuildError {
  return new BuildError(`bundleOutputPath cannot be ${showPath(file, host.cwd)}, which ${why}.`, {
    hint: 'Name a file of its own, such as out/app.mjs.',
  });
}

function checkDestination(file: string, { configurations }: Subject, context: TaskContext): void {
  const need = (isRight: boolean, why: string): void => {
    if (!isRight) throw wrongDestination(file, why, context);
  };
  need(isInside(context.state.build.root, file), 'lies outside the build');
  need(!statSync(file, { throwIfNoEntry: false })?.isDirectory(), 'is a folder');
  need(!configurations.some(({ sources }) => sources.includes(file)), 'is a source');
  need(!/\.(?:[cm]?tsx?|json)$/.test(file), 'is no name for JavaScript');
}

/** The work of `bundle`. */
export async function makeBundle(subject: Subject, context: TaskContext): Promise<string> {
  const { project, state, host, log } = context;
  const { directory } = project;
  const { name, target, path, options, nodeVersion, program } = subject;
  check(subject, context);
  const format = formatOf(subject);
  const defaultName = `${fileNameFor(posix.basename(name))}.${format === 'esm' ? 'mjs' : 'cjs'}`;
  const outfile = resolve(directory, path ?? join(state.build.createTargetFolder(join(target, 'bundle')), defaultName));
  checkDestination(outfile, subject, context);
  const overlay = overlayOf(program);
  const isForNode = (options.platform ?? 'node') === 'node';
  const shim = isForNode ? shims[format] : undefined;
  const shebang = isForNode && !readText(program.file).startsWith('#!') && !options.banner?.['js']?.startsWith('#!');
  // Code before the directive would otherwise take the whole bundle out of strict mode.
  const strict =
    shim === shims.cjs && /^(?:#!.*\s*)?["']use strict|^(?:import|export)[\s{*]/m.test(readText(program.file));
  const banner = [shebang && '#!/usr/bin/env node', strict && '"use strict";', options.banner?.['js'], shim?.banner]
    .filter(Boolean)
    .join('\n');
  const version = /^\d+(?:\.\d+){0,2}/.exec(nodeVersion)?.[0];
  const {
    errors,
    warnings,
    outputFiles = [],
    metafile,
  } = await build(
    {
      bundle: true,
      platform: 'node',
      format,
      logLevel: 'silent',
      ...(isForNode && version && { target: `node${version}` }),
      // Two classes of one name would otherwise show in messages and traces as `Item` and `Item2`.
      keepNames: true,
      ...options,
      define: { ...shim?.define, ...options.define },
      banner: { ...options.banner, js: banner },
      plugins: [
        ...(options.plugins ?? []),
        ...(shim ? mainModulePlugins(realpathSync(program.file)) : []),
        ...(overlay ? [overlayPlugin(overlay)] : []),
      ],
      entryPoints: [program.file],
      absWorkingDir: directory,
      outfile,
      metafile: true,
      write: false,
    },
    context,
  );
  const positionOf = ({ location }: Esbuild.Message): Position | undefined =>
    location
      ? { file: resolve(directory, location.file), line: location.line, column: location.column + 1 }
      : undefined;
  const describe = (message: Esbuild.Message): string => {
    const position = positionOf(message);
    return position ? `${showPosition(position, host.cwd)}: ${message.text}` : message.text;
  };
  for (const warning of warnings) log.warn(describe(warning));
  const [first, ...others] = errors;
  for (const error of others) log.error(describe(error));
  if (first) {
    const isMissing = /^Could not resolve|^No loader is configured for ".node"/.test(first.text);
    const hint = isMissing
      ? "To leave a package out of the bundle, set bundleOptions to { external: ['its-name'] }."
      : undefined;
    throw new BuildError(first.text, { position: positionOf(first), hint });
  }
  if (Object.keys(metafile?.inputs ?? {}).some((input) => resolve(directory, input) === outfile))
    throw wrongDestination(outfile, 'goes into the bundle', context);
  const cache = taskCache(context);
  if (metafile) cache.read(readsOf(metafile, directory, state.build.root, overlay));
  cache.wrote(outputFiles.map((file) => file.path));
  for (const file of outputFiles)
    writeAtomically(file.path, file.contents, { mode: file.path === outfile ? 0o777 : 0o666 });
  const size = outputFiles.find((file) => file.path === outfile)?.contents.length ?? 0;
  log.info(`Wrote ${showPath(outfile, host.cwd)} (${Math.ceil(size / 1000)} kB).`);
  return outfile;
}
