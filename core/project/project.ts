import { join, resolve, sep } from 'node:path';
import type { Position } from '../error/position.ts';
import type { FileReader } from '../file/file-reader.ts';
import { dependencyFields, type Manifest } from '../file/manifest.ts';
import type { Build } from '../load/build.ts';
import type { Plugin } from '../plugin/plugin.ts';
import type { Configuration } from '../scope/configuration.ts';
import type { ProjectReference } from '../scope/scope.ts';

/** What is known of a project before its plugins are chosen. A change to a file that was asked about reloads the build. */
export interface ProjectFacts extends ProjectReference {
  /** What it is called at the prompt. */
  readonly id: string;
  /** Its absolute folder. */
  readonly directory: string;
  readonly isRoot: boolean;
  /** The folder of the build's root. */
  readonly buildRoot: string;
  /** Its `package.json`, if it has one. */
  readonly manifest: Manifest | undefined;
  /** Whether a file or folder exists, relative to the project. */
  hasFile(path: string): boolean;
  /** Whether its manifest lists a package among its dependencies of any kind. */
  hasDependency(name: string): boolean;
  /** A file's text, or `undefined` if there is no such file. */
  readFile(path: string): string | undefined;
  /** The sorted absolute paths of the files that match globs. */
  findFiles(...globs: string[]): string[];
  /** Reads any number of files, by absolute path, to answer one question. Only a change of that answer counts. */
  ask<T>(question: (files: FileReader) => T): T;
}

/** One project's need of another. */
export interface ProjectDependency {
  readonly project: Project;
  /**
   * Which configuration of the dependent uses which of the dependency. An internal mapping, such as `compile-internal`,
   * holds for that configuration alone: neither for those that extend it, nor for the dependent's own dependents.
   */
  readonly mappings: readonly {
    readonly from: Configuration;
    readonly to: Configuration;
    readonly isInternal?: boolean;
  }[];
  /** Whether a plugin found it, as opposed to a build definition calling `dependsOn`. */
  readonly isDiscovered: boolean;
  readonly position: Position;
}

/** A project of a loaded build. */
export interface Project extends ProjectFacts {
  /** Its direct dependencies. One project may be listed more than once, with different mappings. */
  readonly dependencies: readonly ProjectDependency[];
  /** The projects that it aggregates directly. */
  readonly aggregates: readonly Project[];
  readonly configurations: readonly Configuration[];
  /** Its active plugins, in order. */
  readonly plugins: readonly Plugin[];
  hasPlugin(plugin: Plugin | string): boolean;
  /** The project of another build that this one stands for, if it does. It then has no plugins here. */
  readonly external?: { readonly build: Build; readonly project: Project };
}

/** The facts of the project in a folder. */
export function projectFacts(
  known: Pick<ProjectFacts, 'id' | 'directory' | 'isRoot' | 'buildRoot' | 'manifest'>,
  files: FileReader,
): ProjectFacts {
  const { directory, manifest } = known;
  return {
    ...known,
    axis: 'project',
    hasFile: (path) => files.hasFile(resolve(directory, path)),
    hasDependency: (name) => dependencyFields.some((field) => Object.hasOwn(manifest?.[field] ?? {}, name)),
    readFile: (path) => files.readText(resolve(directory, path)),
    findFiles: (...globs) => files.findFiles(directory, globs),
    ask: (question) => files.ask(question),
  };
}

/** A text as one safe name of a file or folder. Different texts give different names. */
export function fileNameFor(text: string): string {
  return text.replace(/[\p{Cc}%/\\:*?"<>|]|^\./gu, (found) => `%${found.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** The folder for tsbt's own files. It is hidden from git and from searches, so it cannot be one that holds a project. */
export function targetRootOf(root: string, projects: readonly Project[]): string {
  const usual = join(root, 'target');
  const isTaken = projects.some(({ directory }) => directory === usual || directory.startsWith(usual + sep));
  return isTaken ? join(root, '.target') : usual;
}

/** Where a project's `target` is unless the build moves it. */
export function defaultTarget(targetRoot: string, id: string): string {
  return join(targetRoot, fileNameFor(id));
}
