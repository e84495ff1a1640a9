import { statSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { BuildError, didYouMean, isRecord, readText, relativePath, type Manifest, type Project } from 'tsbt';
import type { Compilation, Overlay } from '../typescript/index.ts';

const extensions = ['.ts', '.mts', '.cts', '.tsx', '.js', '.mjs', '.cjs'];
const sourceFolders = ['src', 'src/main/typescript', '.'];

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The package's commands and their files. */
export function commandsOf(manifest: Manifest | undefined): Map<string, string> {
  const bin = manifest?.['bin'];
  const entries = typeof bin === 'string' ? [[ownCommand(manifest), bin]] : Object.entries(isRecord(bin) ? bin : {});
  return new Map(entries.flatMap(([name, path]) => (typeof path === 'string' ? [[name, posix.normalize(path)]] : [])));
}

function ownCommand(manifest: Manifest | undefined): string {
  return posix.basename(manifest?.name ?? '');
}

/**
 * The module that `run` starts, relative to the project: the package's command, else `main.ts` among the sources, else
 * the manifest's `main`. With several commands, only the one named after the package counts.
 */
export function discoverMain(directory: string, manifest: Manifest | undefined): string | undefined {
  const commands = commandsOf(manifest);
  const files = new Set(commands.values());
  const command = files.size === 1 ? [...files][0] : commands.get(ownCommand(manifest));
  const source = sourceFolders
    .flatMap((folder) => extensions.slice(0, 4).map((extension) => posix.join(folder, `main${extension}`)))
    .find((path) => isFile(join(directory, path)));
  const main = manifest?.['main'];
  // Next to several commands, `main` is the library and not a program.
  return command ?? source ?? (typeof main === 'string' && files.size === 0 ? posix.normalize(main) : undefined);
}

const programPath = /(?:^|\/)(?:main|bin\/[^/]+)\.[cm]?[jt]sx?$/;
const programText = /^#!|\bimport\.meta\.main\b|\brequire\.main\s*===?\s*module\b|\bmodule\s*===?\s*require\.main\b/;
const stemOf = (path: string): string => path.replace(/\.[cm]?[jt]sx?$/, '');

/** The value of `discoveredMainModules`. A command that is compiled from a source is listed once, as that source. */
export function discoverPrograms({ directory, manifest }: Project, compilations: readonly Compilation[]): string[] {
  const commands = new Set(commandsOf(manifest).values());
  const outputs = new Map([...commands].map((path) => [stemOf(resolve(directory, path)), path]));
  const found = compilations.flatMap(({ sources, options: { rootDir, outDir } }) =>
    sources.flatMap((source) => {
      if (/\.d\.[cm]?ts$|\.json$/.test(source)) return [];
      const roots = outDir ? (rootDir ? [rootDir] : sourceFolders.map((folder) => join(directory, folder))) : [];
      const places = [source, ...roots.map((root) => resolve(outDir ?? root, relativePath(root, source)))];
      const command = places.map((place) => outputs.get(stemOf(place))).find(Boolean);
      if (command !== undefined) commands.delete(command);
      const path = relativePath(directory, source);
      return command !== undefined || programPath.test(path) || programText.test(readText(source)) ? [path] : [];
    }),
  );
  return [...new Set([...commands, ...found])].sort();
}

/** Where a module's name is looked up. */
export interface Lookup {
  readonly directory: string;
  /** The folder that the user typed the name in. */
  readonly cwd: string;
  readonly manifest: Manifest | undefined;
  /** The project's sources, for suggestions. */
  readonly sources: readonly string[];
  /** The files that are laid among those. */
  readonly overlay?: Overlay | undefined;
}

/** The file behind a path, a path in the source folder (either with or without its extension), or a command's name. */
export function findModule(name: string, { directory, cwd, manifest, sources, overlay }: Lookup): string {
  const commands = commandsOf(manifest);
  const wanted = commands.get(name) ?? name;
  const stems = [directory, ...sourceFolders.map((folder) => join(directory, folder)), cwd].map((folder) =>
    resolve(folder, wanted),
  );
  const found = stems
    .flatMap((stem) => [
      stem,
      ...extensions.flatMap((extension) => [stem + extension, join(stem, `index${extension}`)]),
    ])
    .map((path) => overlay?.[path] ?? path)
    .find(isFile);
  if (found !== undefined) return found;
  const known = [...commands.keys(), ...sources, ...sources.map((path) => posix.parse(path).name)];
  throw new BuildError(`There is no module ${wanted} in ${directory}.`, {
    hint: didYouMean(wanted, known) ?? 'Name a source, a file that compile writes, or a command from "bin".',
  });
}
