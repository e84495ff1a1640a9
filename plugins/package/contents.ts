import { readdirSync, statSync } from 'node:fs';
import { join, posix, resolve, win32 } from 'node:path';
import { BuildError } from 'tsbt';
import { binPaths, packagePath } from './bins.ts';
import type { Mapping } from './keys.ts';
import { type Fields, manifestText, stringItems } from './manifest-file.ts';
import { publishOption } from './publish-config.ts';

/** A file of a tarball. Its bytes are those of the file `source`, or else `text`. */
export type Entry = { readonly path: string; readonly mode: number } & (
  { readonly source: string } | { readonly text: string }
);

/** What is to be packed. */
export interface Package {
  /** The folder that holds the original `package.json`. */
  readonly directory: string;
  /** The folder that relative sources lead from. */
  readonly base: string;
  readonly manifest: Fields;
  readonly mappings: readonly Mapping[];
  /** Whether all programs and `publishConfig.executableFiles` are made executable, as by pnpm and Yarn 2 and later. */
  readonly marksListedFiles: boolean;
}

/** Checks the mappings and turns them into the entries of a tarball, the manifest among them. */
export function planEntries(subject: Package): Entry[] {
  const { directory, base, manifest, mappings } = subject;
  const sources = sourcesByPath(base, mappings);
  const manifestSource = sources.get('package.json');
  if (manifestSource !== undefined && manifestSource !== join(directory, 'package.json')) {
    throw new BuildError(`mappings puts ${manifestSource} at package.json.`, {
      hint: 'Change the packed manifest with packageManifest.update(...).',
    });
  }
  const text = manifestText(directory, manifest);
  const isCommand = commandTest(subject);
  const entries = [...sources].map(([path, source]): Entry => {
    const portable = portableMode(source);
    const mode = isCommand(path) ? portable | 0o111 : portable;
    return source === manifestSource && path === 'package.json' ? { path, mode, text } : { path, mode, source };
  });
  return manifestSource ? entries : [{ path: 'package.json', mode: 0o644, text }, ...entries];
}

/** Checks the mappings and turns them into the entries of an archive that is no package. */
export function plainEntries(base: string, mappings: readonly Mapping[]): Entry[] {
  return [...sourcesByPath(base, mappings)].map(([path, source]) => ({ path, source, mode: portableMode(source) }));
}

/** What tar calls portable: the owner may read and write, and nobody else may write. */
const portableMode = (file: string): number => ((statSync(file).mode & 0o7777) | 0o600) & ~0o022;

function sourcesByPath(base: string, mappings: readonly Mapping[]): Map<string, string> {
  if (!Array.isArray(mappings)) throw new BuildError(`mappings must be a list, but is ${JSON.stringify(mappings)}.`);
  const sources = new Map<string, string>();
  for (const [source, path] of mappings.flatMap((mapping) => expand(base, mapping))) {
    const earlier = sources.get(path);
    if (earlier !== undefined && earlier !== source) {
      throw new BuildError(`mappings puts both ${earlier} and ${source} at ${path}.`, {
        hint: 'Filter one of them out with mappings.update(...).',
      });
    }
    sources.set(path, source);
  }
  return sources;
}

/** Makes a mapping's source absolute and its path plain. A folder stands for the files in it. */
function expand(directory: string, mapping: Mapping): Mapping[] {
  const isPair = Array.isArray(mapping) && mapping.length === 2;
  if (!isPair || mapping.some((part) => typeof part !== 'string')) {
    throw new BuildError(`${JSON.stringify(mapping)} in mappings is not a pair of paths.`, {
      hint: "Write [file, path in the package], such as ['notes/usage.md', 'docs/usage.md'].",
    });
  }
  const source = resolve(directory, mapping[0]);
  const path = posix.normalize(mapping[1].replaceAll('\\', '/'));
  const status = statSync(source, { throwIfNoEntry: false });
  if (!status?.isFile() && !status?.isDirectory()) {
    throw new BuildError(`mappings names ${source}, but there is no such file.`, {
      hint: 'If a task writes it, add it with mappings.appendFrom(...) and name that task as an input.',
    });
  }
  const namesNoFile = status.isFile() && (path === '.' || path.endsWith('/'));
  if (win32.isAbsolute(path) || path.split('/')[0] === '..' || namesNoFile) {
    throw new BuildError(`mappings puts ${source} at "${mapping[1]}", which is no file in the package.`, {
      hint: 'Give a relative path that ends in a file name, such as docs/usage.md.',
    });
  }
  if (status.isFile()) return [[source, path]];
  // As in the rest of the package, links are left out, which also keeps loops out.
  return readdirSync(source, { withFileTypes: true })
    .filter((child) => child.isFile() || child.isDirectory())
    .map((child) => child.name)
    .sort()
    .flatMap((name) => expand(directory, [join(source, name), `${path}/${name}`]));
}

/** Tells which paths are made executable, whatever their mode on disk. */
function commandTest({ directory, manifest, marksListedFiles }: Package): (path: string) => boolean {
  const bins = binPaths(directory, manifest);
  if (marksListedFiles) {
    const listed = stringItems(publishOption(manifest, 'executableFiles')).map(packagePath);
    return (path) => bins.includes(path) || listed.includes(path);
  }
  // npm drops a path's first folder before it compares, so it marks `cli.js` and misses
  // `dist/cli.js`. Installing marks both, and the same rule here gives the same checksum.
  return (path) => bins.includes(path.slice(path.indexOf('/') + 1));
}
