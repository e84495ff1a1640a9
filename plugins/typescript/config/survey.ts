import { readdirSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { findFiles, isInside, relativePath, type Build, type Project } from 'tsbt';
import type { CompilerOptions } from '../keys.ts';
import { attempt, isFile, statOf } from './disk.ts';
import { listSources, type Listing, type SourceSelection } from './source-list.ts';
import { emits, mergeOptions, outputFolders, readTsconfig, type Tsconfig } from './tsconfig.ts';

/** When a path last changed; `NaN`, which equals nothing, if a second change could still get the same time. */
function changeTimeOf(path: string, now: number): number | undefined {
  const time = statOf(path)?.ctimeMs;
  return time !== undefined && time > now - (time % 1000 === 0 ? 2100 : 30) ? NaN : time;
}

const namesIn = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];

/** A configuration file, or the lack of one, with the options laid over it and the files that it selects. */
export interface Unit {
  readonly config: Tsconfig | undefined;
  readonly overrides: CompilerOptions;
  readonly sources: readonly string[];
  /** Whether `sources` is just what `tsc -p` would select. */
  readonly isWhole?: boolean;
  /** Whether it is an error if there is nothing to compile. */
  readonly needsSources?: boolean;
  /** Which of a script's calls it belongs to, if that is `tsc -b`. */
  readonly buildCall?: number;
  /** The files of other languages that its patterns match, which only a checker such as `vue-tsc` reads. */
  readonly components?: readonly string[];
}

/** The options in effect in a unit. */
export function optionsOf({ config, overrides }: Omit<Unit, 'sources'>): CompilerOptions {
  return mergeOptions(config?.options ?? {}, overrides);
}

/** Looks at a project's folders and configuration files, and can tell later whether any of them has changed. */
export class Survey {
  readonly project: Project;
  readonly build: Build;
  readonly #startedAt = Date.now();
  readonly #changeTimes = new Map<string, number | undefined>();
  readonly #checks: (() => boolean)[] = [];
  /** The names in the project's own folder. */
  readonly #names: readonly string[];
  readonly #outputFolders = new Set<string>();

  constructor(project: Project, build: Build) {
    this.project = project;
    this.build = build;
    this.watch(project.directory);
    this.#names = namesIn(project.directory);
  }

  /** The files and folders that it has looked at. */
  get paths(): string[] {
    return [...this.#changeTimes.keys()];
  }

  /** Whether looking again would find the same. */
  isCurrent(): boolean {
    for (const [path, time] of this.#changeTimes) {
      if (statOf(path)?.ctimeMs !== time && !(path === this.project.directory && this.#hasSameNames())) return false;
    }
    return this.#checks.every((check) => check());
  }

  /** The project's folder changes whenever an output folder comes or goes, which makes no difference here. */
  #hasSameNames(): boolean {
    const { directory } = this.project;
    const time = changeTimeOf(directory, Date.now());
    const counted = (names: readonly string[]): string =>
      names.filter((name) => !this.#outputFolders.has(directory + sep + name)).join('/');
    if (counted(namesIn(directory)) !== counted(this.#names)) return false;
    this.#changeTimes.set(directory, time);
    return true;
  }

  /** Notes that the result rests on a file's content or on the names in a folder. */
  watch(path: string): void {
    if (this.#changeTimes.has(path)) return;
    // An install may point a link elsewhere and leave this file as it is.
    const isInstalled = path.includes(`${sep}node_modules${sep}`);
    this.#changeTimes.set(path, isInstalled ? NaN : changeTimeOf(path, this.#startedAt));
  }

  /** Has a new plan made when a folder of sbt's layout comes or goes, so that other plugins need not look each time. */
  watchLayout(): void {
    if (!this.#names.includes('src')) return;
    const folder = join(this.project.directory, 'src');
    this.watch(folder);
    if (statOf(join(folder, 'main'))) this.watch(join(folder, 'main'));
  }

  /** Gives an answer that the result rests on, and that `isCurrent` will ask for again. */
  ask<T extends string | boolean | undefined>(question: () => T): T {
    const answer = question();
    this.#checks.push(() => question() === answer);
    return answer;
  }

  /** The absolute path of a file in the project, if it exists. */
  find(name: string): string | undefined {
    const path = join(this.project.directory, name);
    this.watch(dirname(path));
    return isFile(path) ? path : undefined;
  }

  /** The absolute paths that a shell makes of a word in the project's folder, where `*` is the only wildcard. */
  expand(word: string): string[] {
    const { directory } = this.project;
    const onFolder = (folder: string): void => this.watch(folder);
    const found = (word.includes('*') ? [false, true] : [])
      .flatMap((directories) => findFiles(directory, [word.replace(/\/$/, '')], { directories, onFolder }))
      .filter((path) => !/(^|\/)\.[^./]/.test(relativePath(directory, path)));
    return found.length > 0 ? found.sort() : [resolve(directory, word)];
  }

  /** Whether the project has a folder. */
  hasFolder(name: string): boolean {
    const path = join(this.project.directory, name);
    const isFolder = statOf(path)?.isDirectory() === true;
    if (name.includes('/')) this.watch(path);
    return isFolder;
  }

  /** Whether a path belongs to this project and to no other inside it. */
  owns(path: string): boolean {
    return this.build.projectAt(path)?.directory === this.project.directory;
  }

  read(file: string): Tsconfig {
    const config = readTsconfig(file);
    for (const each of config.chain) this.watch(each);
    return config;
  }

  list(selection: SourceSelection): string[] {
    return this.#select(selection).files;
  }

  #select(selection: SourceSelection): Listing {
    const listing = listSources(selection);
    for (const folder of listing.folders) this.watch(folder);
    return listing;
  }

  /** Whether a project with no `tsconfig` may count on being compiled to `dist/`, going by its entry points. */
  #needsDefaultOutput({ manifest, directory }: Project): boolean {
    const entries = JSON.stringify([manifest?.['main'], manifest?.['exports']]);
    const isCompiled = ([, stem = '']: RegExpExecArray): boolean =>
      stem.includes('*') || ['ts', 'tsx', 'mts', 'cts'].some((end) => isFile(join(directory, 'src', `${stem}.${end}`)));
    return (
      entries === '[null,null]' || this.ask(() => [...entries.matchAll(/dist\/([^"]+)\.[cm]?js"/g)].some(isCompiled))
    );
  }

  /**
   * The files that a configuration selects.
   * @param isLiteral take in the files of other projects too, as `tsc` would
   */
  unit(config: Tsconfig, overrides: CompilerOptions, isLiteral = false): Unit {
    const options = optionsOf({ config, overrides });
    const directory = dirname(config.chain[0] ?? '');
    // The declarations of generated sources are there for editors alone.
    const named = config.include?.filter((pattern) => !pattern.includes(`${sep}src_managed${sep}types${sep}`));
    const include = named ?? (config.files ? [] : [join(directory, '**', '*')]);
    // A clean build finds nothing in its output folders, so no other build may.
    const outputs = outputFolders(options).filter((folder) => !include.some((pattern) => isInside(folder, pattern)));
    for (const folder of outputs) this.#outputFolders.add(folder);
    const exclude = [...(config.exclude ?? outputFolders(config.options)), ...outputs];
    const isDefault =
      named === undefined ||
      (named.length < (config.include?.length ?? 0) && named.includes(join(directory, '**', '*')));
    const isForeign = (folder: string): boolean => {
      if (folder === join(this.build.root, 'project') || folder === join(directory, 'scripted-tests')) return true;
      const member = this.build.projectAt(folder);
      if (folder === this.project.directory || member?.directory !== folder) return false;
      this.watch(folder);
      if (isFile(join(folder, 'tsconfig.json'))) return true;
      return isDefault && (emits(config.options) || this.#needsDefaultOutput(member));
    };
    let hasSkipped = false;
    const skip = (folder: string): boolean =>
      folder === this.build.targetRoot || (!isLiteral && isForeign(folder) && (hasSkipped = true));
    const { files: listed, components } = this.#select({ options, files: config.files, include, exclude, skip });
    // The build's own definition imports tsbt, which the project need not have installed.
    const sources = isDefault ? listed.filter((path) => !/[\\/]tsbt\.config\.m?[jt]s$/.test(path)) : listed;
    return { config, overrides, sources, components, isWhole: !hasSkipped && sources.length === listed.length };
  }
}
