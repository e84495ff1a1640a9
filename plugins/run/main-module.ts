import { statSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { BuildError, didYouMean, isRecord, listWords, type Manifest } from 'tsbt';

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

/** Where a module's name is looked up. */
export interface Lookup {
  readonly directory: string;
  /** The folder that the user typed the name in. */
  readonly cwd: string;
  readonly manifest: Manifest | undefined;
  /** The project's sources, for suggestions. */
  readonly sources: readonly string[];
}

/** The file behind a path, a path in the source folder (either with or without its extension), or a command's name. */
export function findModule(name: string, { directory, cwd, manifest, sources }: Lookup): string {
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
    .find(isFile);
  if (found !== undefined) return found;
  const known = [...commands.keys(), ...sources, ...sources.map((path) => posix.parse(path).name)];
  throw new BuildError(`There is no module ${wanted} in ${directory}.`, {
    hint: didYouMean(wanted, known) ?? 'Name a source, a file that compile writes, or a command from "bin".',
  });
}

/** What to tell someone who typed `run` in a project with no main module. */
export function noMainHint(manifest: Manifest | undefined, runnable: readonly string[]): string {
  const commands = [...commandsOf(manifest).keys()].map((name) => `runMain ${name}`);
  const choices = commands.length > 0 ? commands : runnable.map((id) => `${id}/run`);
  if (choices.length > 0) return `Try ${listWords(choices.slice(0, 8), 'or')}.`;
  return 'Add src/main.ts, give package.json a "bin" or a "main", or set mainModule.';
}
