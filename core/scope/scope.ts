import { BuildError } from '../error/build-error.ts';
import type { Position } from '../error/position.ts';
import { lineage, type Configuration } from './configuration.ts';

/** What a key is, apart from any scope. */
export interface KeyInfo {
  /** Its identity: its name, marked if it is built in or has a namespace. */
  readonly id: string;
  readonly kind: 'setting' | 'task' | 'input';
  readonly name: string;
  readonly description: string;
  /** Other names that it answers to at the prompt. */
  readonly aliases: readonly string[];
  /** A key with a namespace is not looked for at the prompt, so its name clashes with nothing. */
  readonly namespace: string | undefined;
  /** Whether `tasks` and `settings` leave it out unless asked for more. */
  readonly minor: boolean;
  /** Where it holds secrets, what to show in place of a value. See `shownValue`. */
  readonly redact?: ((value: unknown) => unknown) | undefined;
  readonly builtIn: boolean;
  /** Where it was declared. */
  readonly position: Position;
}

/** A project, named by its folder. */
export interface ProjectReference {
  readonly axis: 'project';
  /** Absolute, or relative to the build's root. */
  readonly directory: string;
}

/** A value of the project axis that is wider than one project. */
export interface WideScope {
  readonly axis: 'wide';
  readonly name: 'ThisBuild' | 'Global';
}

/** The whole build: where a project looks for a key that it does not define. */
export const ThisBuild: WideScope = { axis: 'wide', name: 'ThisBuild' };
/** The widest scope, where defaults live. */
export const Global: WideScope = { axis: 'wide', name: 'Global' };
/** No configuration, even inside `inConfig`. */
export const NoConfiguration = { axis: 'noConfiguration' } as const;
/** No task, even inside `inTask`. */
export const NoTask = { axis: 'noTask' } as const;

/** A value of one of the three axes. */
export type Axis =
  | ProjectReference
  | WideScope
  | Configuration
  | { readonly axis: 'task'; readonly info: KeyInfo }
  | typeof NoConfiguration
  | typeof NoTask;

/** A scope as it is written. An axis that is left out comes from the enclosing scope; `null` is "none". */
export interface Scope {
  readonly project?: ProjectReference | WideScope;
  readonly configuration?: Configuration | null;
  readonly task?: KeyInfo | null;
}

/** A scope with every axis decided. */
export interface ResolvedScope {
  /** A project's id, `ThisBuild` or `Global`. */
  readonly project: string;
  readonly configuration?: Configuration;
  readonly task?: KeyInfo;
}

/** A scope with one axis set. */
export function withAxis(scope: Scope, axis: Axis): Scope {
  switch (axis?.axis) {
    case 'project':
    case 'wide':
      return { ...scope, project: axis };
    case 'configuration':
      return { ...scope, configuration: axis };
    case 'task':
      return { ...scope, task: axis.info };
    case 'noConfiguration':
      return { ...scope, configuration: null };
    case 'noTask':
      return { ...scope, task: null };
    default:
      throw new BuildError('A scope is made of one project (or ThisBuild or Global), a configuration and a task key.');
  }
}

/** The values of the project axis in which a key is looked for, in order. */
export function projectDelegates(project: string): string[] {
  return project === 'Global'
    ? [project]
    : project === 'ThisBuild'
      ? [project, 'Global']
      : [project, 'ThisBuild', 'Global'];
}

/** The scopes in which a key is looked for, in order, starting with `scope` itself. */
export function delegates({ project, configuration, task }: ResolvedScope): ResolvedScope[] {
  const configurations = [...(configuration ? lineage(configuration) : []), undefined];
  const tasks = task ? [task, undefined] : [undefined];
  return projectDelegates(project).flatMap((project) =>
    configurations.flatMap((configuration) => tasks.map((task) => ({ project, configuration, task }))),
  );
}

/** A scoped key as it is shown: `app/Test/compile/sources`, with unset axes left out. */
export function showKey({ project, configuration, task }: ResolvedScope, key: Pick<KeyInfo, 'name'>): string {
  return `${project}/${configuration ? `${configuration.name}/` : ''}${task ? `${task.name}/` : ''}${key.name}`;
}
