import { basename, dirname, isAbsolute, resolve } from 'node:path';
import { flattenDefinitions, type Definition, type Definitions } from '../definition/definition.ts';
import { BuildError } from '../error/build-error.ts';
import { callerPosition, type Position } from '../error/position.ts';
import { isRecord } from '../file/text.ts';
import { isPlugin, type Plugin } from '../plugin/plugin.ts';
import type { Configuration } from '../scope/configuration.ts';
import type { ProjectReference } from '../scope/scope.ts';

/** What one call on a declaration asks for. */
export type Request =
  | { readonly type: 'settings'; readonly definitions: readonly Definition[] }
  /** A setting from a file with no code. Its key is looked up once all plugins are known. */
  | { readonly type: 'value'; readonly key: string; readonly value: unknown; readonly inThisBuild: boolean }
  | { readonly type: 'dependsOn'; readonly projects: readonly ProjectReference[]; readonly mapping: string }
  | { readonly type: 'aggregate'; readonly projects: readonly ProjectReference[] }
  | { readonly type: 'configs'; readonly configurations: readonly Configuration[] }
  | { readonly type: 'enable' | 'disable'; readonly plugins: readonly (Plugin | string)[] }
  | { readonly type: 'id'; readonly id: string };

/** A request, with where and when it was made. */
export type Operation = Request & { readonly position: Position; readonly sequence: number };

/** Which folders a declaration is about. `directory` and `base` are absolute, or relative to the build's root. */
export type Selector =
  | { readonly type: 'one'; readonly directory: string }
  | { readonly type: 'glob'; readonly base: string; readonly globs: readonly string[] }
  | { readonly type: 'all' };

let operationCount = 0;

/** Numbers a request, so that the later of two wins whichever declarations they are on. */
export function operation(request: Request, position = callerPosition()): Operation {
  return { ...request, position, sequence: operationCount++ };
}

function checked<T>(items: readonly T[], test: (item: T) => boolean, expected: string): readonly T[] {
  for (const item of items) {
    if (test(item)) continue;
    const found = typeof item === 'object' && item !== null ? 'something else' : (JSON.stringify(item) ?? 'undefined');
    throw new BuildError(`Expected ${expected}, but found ${found}.`, { position: callerPosition() });
  }
  return items;
}

const hasAxis = (value: unknown, axis: string): boolean => isRecord(value) && value['axis'] === axis;
const checkedProjects = (items: readonly ProjectReference[]): readonly ProjectReference[] =>
  checked(items, (item) => hasAxis(item, 'project'), 'a project, as made by project(directory)');
const checkedPlugins = (items: readonly (Plugin | string)[]): readonly (Plugin | string)[] =>
  checked(items, (item) => typeof item === 'string' || isPlugin(item), "a plugin or a plugin's name");

/** What a build definition says about some projects. Each call returns a new one, which counts when it is exported. */
export class Declaration {
  /** @internal */
  readonly selector: Selector;
  readonly position: Position;
  /** @internal */
  readonly operations: readonly Operation[];

  /** @internal */
  constructor(selector: Selector, position: Position, operations: readonly Operation[] = []) {
    this.selector = selector;
    this.position = position;
    this.operations = operations;
  }

  /** @internal */
  protected with(request: Request): this {
    const operations = [...this.operations, operation(request)];
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this, { operations });
  }

  /** Adds definitions. */
  settings(...definitions: Definitions[]): this {
    return this.with({ type: 'settings', definitions: flattenDefinitions(definitions) });
  }

  /** Makes other projects importable, and has them built first. A last argument such as `'test->test'` maps configurations. */
  dependsOn(...projects: ProjectReference[] | [...ProjectReference[], mapping: string]): this {
    const last = projects.length > 1 ? projects.at(-1) : undefined;
    const mapping = typeof last === 'string' ? last : undefined;
    const others = (mapping === undefined ? projects : projects.slice(0, -1)) as ProjectReference[];
    return this.with({ type: 'dependsOn', projects: checkedProjects(others), mapping: mapping ?? 'compile' });
  }

  /** Makes a task that is asked of this project run in others too. */
  aggregate(...projects: ProjectReference[]): this {
    return this.with({ type: 'aggregate', projects: checkedProjects(projects) });
  }

  /** Adds configurations to `Compile`, `Runtime` and `Test`. */
  configs(...configurations: Configuration[]): this {
    checked(configurations, (item) => hasAxis(item, 'configuration'), 'a configuration');
    return this.with({ type: 'configs', configurations });
  }

  /** Activates plugins, and all that they require. */
  enablePlugins(...plugins: (Plugin | string)[]): this {
    return this.with({ type: 'enable', plugins: checkedPlugins(plugins) });
  }

  /** Keeps plugins off, and whatever they would have triggered. */
  disablePlugins(...plugins: (Plugin | string)[]): this {
    return this.with({ type: 'disable', plugins: checkedPlugins(plugins) });
  }
}

/** What a build definition says about one project. It also names that project in `key.in` and `dependsOn`. */
export class ProjectDeclaration extends Declaration implements ProjectReference {
  readonly axis = 'project';
  readonly directory: string;

  constructor(directory: string, position: Position) {
    super({ type: 'one', directory }, position);
    this.directory = directory;
  }

  /** Gives the project an id, as exporting it under that name would. */
  withId(id: string): this {
    return this.with({ type: 'id', id });
  }
}

/** Declarations, in lists nested to any depth. */
export type Declarations = Declaration | readonly Declarations[];

/** Whether a value was made by `project` or `projects`. */
export function isDeclaration(value: unknown): value is Declaration {
  return isRecord(value) && 'selector' in value && 'operations' in value && 'enablePlugins' in value;
}

/** Paths in a build definition start from its own folder; those in any other module, from the build's root. */
function baseFor({ file }: Position): string {
  return basename(file).startsWith('tsbt.config.') ? dirname(file) : '.';
}

/** Declares the project in a folder, or adds to the one discovered there. The default is the definition's own folder. */
export function project(directory = '.'): ProjectDeclaration {
  const position = callerPosition();
  checked([directory], (item) => typeof item === 'string', 'the path of a folder');
  const base = baseFor(position);
  return new ProjectDeclaration(isAbsolute(base) ? resolve(base, directory) : directory, position);
}

/** Adds to each project whose folder matches a glob, where a leading `!` excludes. With none, to the whole build. */
export function projects(...globs: string[]): Declaration {
  const position = callerPosition();
  checked(globs, (item) => typeof item === 'string', 'a glob');
  return new Declaration(
    globs.length > 0 ? { type: 'glob', base: baseFor(position), globs } : { type: 'all' },
    position,
  );
}

/** Names a project of another build, in `dependsOn`, `aggregate` and `key.in`. */
export interface ExternalProject extends ProjectReference {
  readonly uri: string;
  readonly id: string | undefined;
  /** The folder that a path in `uri` starts from: an absolute one, or `.` for the build's root. */
  readonly base: string;
  readonly position: Position;
}

/** Whether a value was made by `externalProject`. */
export function isExternalProject(value: unknown): value is ExternalProject {
  return isRecord(value) && value['axis'] === 'project' && 'uri' in value;
}

/**
 * Names a project of another build. `uri` is that build's folder, a git URL with a `#ref`, or whatever a tap on
 * `resolveBuild` knows. `id` is the project's id or package name there; by default it is the one in that very folder.
 */
export function externalProject(uri: string, id?: string): ExternalProject {
  const position = callerPosition();
  checked([uri], (item) => typeof item === 'string' && item !== '', 'a folder or a URL');
  checked([id], (item) => item === undefined || typeof item === 'string', "a project's id");
  return { axis: 'project', directory: uri, uri, id, base: baseFor(position), position };
}
