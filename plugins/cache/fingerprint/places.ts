import { join, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { installation, relativePath, target, type Build } from 'tsbt';
import type { TrackedFile } from '../file/tracked-file.ts';

/** Starts the name of a place in a portable text. No path holds it, and a text that does has it doubled. */
const mark = '\0';

const escape = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

// A folder's name counts only as a whole: `/app` is not found in `/src/app` or `/application`. A colour code may precede it.
const starts = String.raw`(?:(?<![\w.~/\\-])|(?<=\x1b\[[\d;]*m))`;
const ends = String.raw`(?![\w@+~\u0080-\uffff-]|\.[\w.])`;

/** The folders that differ from one checkout or machine to the next, and the names that stand for them when stored. */
export class Places {
  readonly root: string;
  /** See `Build.targetRoot`. */
  readonly targetRoot: string;
  /** Longest first, since one may lie inside another. */
  readonly #folders: readonly (readonly [name: string, folder: string])[];
  readonly #names = new Map<string, string>([[mark, mark + mark]]);
  readonly #texts = new Map<string, string>([[mark + mark, mark]]);
  readonly #paths = new WeakMap<TrackedFile, string>();
  readonly #pattern: RegExp;

  constructor(
    folders: { readonly root: string } & Readonly<Record<string, string>>,
    targetRoot = join(folders.root, 'target'),
  ) {
    this.root = folders.root;
    this.targetRoot = targetRoot;
    this.#folders = Object.entries(folders).sort(([, a], [, b]) => b.length - a.length);
    const spellings = this.#folders.flatMap(([name, folder]) => [
      [`${mark}${name}-url;`, pathToFileURL(folder).href] as const,
      [`${mark}${name};`, folder] as const,
    ]);
    for (const [name, text] of spellings) {
      this.#texts.set(name, text);
      if (!this.#names.has(text)) this.#names.set(text, name);
    }
    this.#pattern = new RegExp(
      `${mark}|${starts}(?:${spellings.map(([, text]) => escape(text)).join('|')})${ends}`,
      'g',
    );
  }

  /** A text with each place in it replaced by its name. */
  portableText(text: string): string {
    if (!text.includes(mark) && !text.includes('file:') && !this.#folders.some(([, each]) => text.includes(each)))
      return text;
    return text.replace(this.#pattern, (found) => this.#names.get(found) ?? found);
  }

  /** The inverse of {@link portableText}, for this machine. */
  localText(text: string): string {
    // oxlint-disable-next-line no-control-regex
    return text.includes(mark) ? text.replace(/\0(?:\0|[a-z-]+;)/g, (name) => this.#texts.get(name) ?? name) : text;
  }

  /** An absolute path as it is stored: relative to the root, or after another place, as in `/home/tools`. */
  portablePath(path: string): string {
    for (const [name, folder] of this.#folders) {
      if (!path.startsWith(folder) || (path.length > folder.length && path[folder.length] !== sep)) continue;
      const rest = path.slice(folder.length + 1);
      const inside = sep === '/' ? rest : rest.replaceAll(sep, '/');
      return name === 'root' ? inside : `/${name}/${inside}`;
    }
    return relativePath(this.root, path);
  }

  /** The {@link portablePath} of a file. Thousands are asked for again and again, so they are remembered. */
  pathOf(file: TrackedFile): string {
    let path = this.#paths.get(file);
    if (path === undefined) this.#paths.set(file, (path = this.portablePath(file.path)));
    return path;
  }

  /** The inverse of {@link portablePath}, for this machine. */
  localPath(path: string): string {
    if (path.startsWith('..')) return join(this.root, path);
    if (path[0] !== '/') return below(this.root, path);
    const end = path.indexOf('/', 1);
    const folder = this.#folders.find(([name]) => name === path.slice(1, end))?.[1];
    return folder === undefined ? path : below(folder, path.slice(end + 1));
  }
}

function below(folder: string, path: string): string {
  return path === '' ? folder : folder + sep + (sep === '/' ? path : path.replaceAll('/', sep));
}

let latest: { readonly signature: string; readonly home: string; readonly places: Places } | undefined;

/** The places of a build. It is the same object for as long as they stay the same, so it can key what is remembered. */
export function placesOf({ root, targetRoot, rootProject, graph }: Build, home = latest?.home ?? root): Places {
  // A root with no package name is called after its folder, and so is its target.
  const rootTarget = String(graph.find({ project: rootProject.id }, target.info)?.value);
  const folders = { root, home, tsbt: installation.directory, target: rootTarget };
  const signature = JSON.stringify([folders, targetRoot]);
  if (latest?.signature !== signature) latest = { signature, home, places: new Places(folders, targetRoot) };
  return latest.places;
}
