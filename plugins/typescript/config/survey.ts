import { statSync, type Stats } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { isInside, type Build, type Project } from 'tsbt';
import type { CompilerOptions } from '../keys.ts';
import { listSources, type SourceSelection } from './source-list.ts';
import { isFile, mergeOptions, outputFolders, readTsconfig, type Tsconfig } from './tsconfig.ts';

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** A configuration file, or the lack of one, with the options laid over it and the files that it selects. */
export interface Unit {
  readonly config: Tsconfig | undefined;
  readonly overrides: CompilerOptions;
  readonly sources: readonly string[];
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
  #isReliable = true;

  constructor(project: Project, build: Build) {
    this.project = project;
    this.build = build;
    this.watch(project.directory);
  }

  /** The files and folders that it has looked at. */
  get paths(): string[] {
    return [...this.#changeTimes.keys()];
  }

  /** Whether looking again would find the same. */
  isCurrent(): boolean {
    if (!this.#isReliable) return false;
    for (const [path, time] of this.#changeTimes) if (statOf(path)?.ctimeMs !== time) return false;
    return true;
  }

  /** Notes that the result rests on a file's content or on the names in a folder. */
  watch(path: string): void {
    if (this.#changeTimes.has(path)) return;
    const time = statOf(path)?.ctimeMs;
    this.#changeTimes.set(path, time);
    // A second change in the same tick of the file system's clock would leave the time as it is.
    if (time !== undefined && time > this.#startedAt - (time % 1000 === 0 ? 2100 : 30)) this.#isReliable = false;
    // An install may point a link elsewhere and leave this file as it is.
    if (path.includes(`${sep}node_modules${sep}`)) this.#isReliable = false;
  }

  /** The absolute path of a file in the project, if it exists. */
  find(name: string): string | undefined {
    const path = join(this.project.directory, name);
    this.watch(dirname(path));
    return isFile(path) ? path : undefined;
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
    const { files, folders } = listSources(selection);
    for (const folder of folders) this.watch(folder);
    return files;
  }

  /**
   * The files that a configuration selects.
   * @param isLiteral take in the files of other projects too, as `tsc` would
   */
  unit(config: Tsconfig, overrides: CompilerOptions, isLiteral = false): Unit {
    const options = optionsOf({ config, overrides });
    const directory = dirname(config.chain[0] ?? '');
    const include = config.include ?? (config.files ? [] : [join(directory, '**', '*')]);
    // A clean build finds nothing in its output folders, so no other build may.
    const outputs = outputFolders(options).filter((folder) => !include.some((pattern) => isInside(folder, pattern)));
    const exclude = [...(config.exclude ?? []), ...outputs];
    const takesMembers = config.include !== undefined;
    const skip = (folder: string): boolean => {
      if (folder === join(this.build.root, 'target')) return true;
      if (isLiteral) return false;
      if (folder === join(this.build.root, 'project') || folder === join(directory, 'scripted-tests')) return true;
      const isMember = folder !== this.project.directory && this.build.projectAt(folder)?.directory === folder;
      if (isMember) this.watch(folder);
      return isMember && (!takesMembers || isFile(join(folder, 'tsconfig.json')));
    };
    const listed = this.list({ options, files: config.files, include, exclude, skip });
    // The build's own definition imports tsbt, which the project need not have installed.
    const sources = config.include ? listed : listed.filter((path) => !/[\\/]tsbt\.config\.m?[jt]s$/.test(path));
    return { config, overrides, sources };
  }
}
