import { BuildError, didYouMean, isRecord, noteSecrets, RecordingReader, relativePath, ThisBuild } from 'tsbt';
import type { Environment, Invocation, Position, Project, Setting, State } from 'tsbt';
import { memoized } from '../../toolkit/task-runners/fields.ts';
import { readNxWorkspace } from '../../toolkit/task-runners/nx-workspace.ts';
import { nxRunner } from '../../toolkit/task-runners/nx.ts';
import type { DeclaredTask, RunnerProject, TaskRunner } from '../../toolkit/task-runners/task-runner.ts';
import { readTurbo } from '../../toolkit/task-runners/turbo.ts';
import { isOrdinaryVariable, variableMatcher } from '../../toolkit/task-runners/variables.ts';
import { scriptOptions, type ScriptOptions } from './keys.ts';
import { runnerWorkspace } from './nx-targets.ts';
import type { Script } from './request.ts';

/** Gives what is declared of a project's scripts, by name. */
export type Declared = (project: Project) => ReadonlyMap<string, ScriptOptions>;

/** {@link Declared}, and what it is made from, which says more than `ScriptOptions` can. */
export type Declarations = Declared & {
  /** The task runners that the workspace configures. Where both declare a task, the first is followed. */
  readonly runners?: readonly TaskRunner[];
  readonly inDetail?: (script: Script) => TaskOptions;
  readonly invocation?: Invocation;
};

/** All that is declared of one task. */
export interface TaskOptions extends DeclaredTask {
  /** Who has declared `dependsOn`. Where nobody has, `build` waits for `^build` and any other task for nothing. */
  readonly orderedBy?: TaskRunner['name'] | 'scriptOptions';
}

type ByName = Readonly<Record<string, ScriptOptions>>;

const listFields = ['outputs', 'inputs', 'extraInputs', 'env', 'dependsOn'];
const flagFields = ['cache', 'persistent', 'interactive'];

/** Gives all that Turborepo's and Nx's files and the build definition say of each project's scripts. */
export function readDeclarations(state: State): Declarations {
  const { projects } = state.build;
  const workspace = runnerWorkspace(state.build, new RecordingReader(), state.host);
  const nx = readNxWorkspace(workspace);
  const runners = [readTurbo(workspace) ?? [], nx ? nxRunner(nx) : []].flat();
  const fromBuild = (setting: Setting<ByName>): ByName =>
    checked(state.get(setting), state.nodeOf(setting).owner.definition.position);
  const shared = fromBuild(scriptOptions.in(ThisBuild));

  const tasksOf = memoized((project: Project) => {
    const merged = new Map<string, TaskOptions>();
    for (const runner of runners.toReversed()) {
      for (const [name, task] of runner.projectAt(project.directory)?.tasks ?? []) {
        merged.set(name, { ...task, orderedBy: task.dependsOn && runner.name });
      }
    }
    for (const layer of [shared, fromBuild(scriptOptions.in(project))]) {
      for (const [name, options] of Object.entries(layer)) merged.set(name, overridden(merged.get(name), options));
    }
    return merged;
  });

  let awaited: ReadonlySet<string> | undefined;
  const isAwaited = (name: string): boolean => {
    awaited ??= new Set(
      projects
        .flatMap((project) => [...tasksOf(project).values()])
        .flatMap(({ dependsOn = [], orderedBy }) => (orderedBy === 'scriptOptions' ? [] : dependsOn))
        .map(taskNameIn),
    );
    return awaited.has(name);
  };

  const inDetail = ({ project, name }: Script): TaskOptions => {
    const options = tasksOf(project).get(name) ?? {};
    // Older configurations do not mark their servers, which are then known by name. But what a runner waits for ends.
    const isOpen = runners.length > 0 && options.persistent === undefined && options.outputs === undefined;
    return isOpen && isAwaited(name) ? { ...options, persistent: false } : options;
  };
  const summaries = memoized((project: Project) => {
    const names = [...tasksOf(project).keys()];
    const implicit = runners.flatMap((each) => each.projectAt(project.directory)?.dependenciesFor('build', []) ?? []);
    return new Map(names.map((name) => [name, summary(inDetail({ project, name }), project, implicit)]));
  });
  return Object.assign(summaries, { runners, inDetail, invocation: state.invocation });
}

function overridden(task: TaskOptions | undefined, options: ScriptOptions): TaskOptions {
  return {
    ...task,
    ...options,
    ...('dependsOn' in options && { orderedBy: options.dependsOn && 'scriptOptions' }),
    ...(options.inputs && { sources: undefined }),
    ...(options.outputs && { hasGuessedOutputs: false }),
    // Whoever asks for caching in the build definition vouches for what is declared.
    ...(options.cache && { notUnderstood: [] }),
  };
}

/** A task as `ScriptOptions`. What those cannot say exactly is widened. `implicit` has the dependencies that only Nx knows. */
function summary(task: TaskOptions, { directory }: Project, implicit: readonly string[]): ScriptOptions {
  const { outputs, inputs, dependsOn, persistent, interactive, fileSets, sharedEnv, projectInputs = [] } = task;
  const others = [...projectInputs, ...implicit]
    .filter((each) => each !== directory)
    .map((each) => relativePath(directory, each));
  const included = (patterns: readonly string[]): string[] => patterns.filter((each) => !each.startsWith('!'));
  const options: ScriptOptions = {
    outputs,
    inputs,
    extraInputs: fileSets
      ? [...(task.extraInputs ?? []), ...included([...fileSets, ...(task.sourceSets ?? [])].flat()), ...others]
      : task.extraInputs,
    env: sharedEnv ? [...included(sharedEnv), ...(task.env ?? [])] : task.env,
    dependsOn,
    cache: task.notUnderstood?.length ? false : task.cache,
    persistent,
    interactive,
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** The name of the task in an entry of `dependsOn`. */
export const taskNameIn = (entry: string): string => entry.replace(/^(\^|[^#]*#)/, '');

/** What is declared of one script, or of a task that has none. */
export function optionsOf(declared: Declarations, script: Script): TaskOptions {
  return declared.inDetail?.(script) ?? declared(script.project).get(script.name) ?? {};
}

/** The configuration of one task runner, if the workspace has it. Lerna's is that of Nx. */
export function runnerOf(declared: Declarations, name: TaskRunner['name']): TaskRunner | undefined {
  return declared.runners?.find((runner) => runner.name === name);
}

/** A project as each task runner has it. */
export function runnerProjectsOf(declared: Declarations, { directory }: Project): RunnerProject[] {
  return declared.runners?.flatMap((runner) => runner.projectAt(directory) ?? []) ?? [];
}

/** The names of the tasks that a runner declares for some projects, or that have `dependsOn`, with a script or not. */
export function declaredNames(declared: Declarations, projects: readonly Project[]): string[] {
  const namesIn = (project: Project): string[] => [
    ...runnerProjectsOf(declared, project).flatMap(({ tasks }) => [...tasks.keys()]),
    ...[...declared(project)].flatMap(([name, { dependsOn }]) => (dependsOn?.length ? name : [])),
  ];
  return [...new Set(projects.flatMap(namesIn))].sort();
}

/**
 * The variables that a script starts with, given the user's: fewer under Turborepo's `envMode: strict`, and more under
 * Nx, which loads `.env` files. `mode` is for an `--env-mode` that outranks the configuration.
 */
export function environmentOf(
  declared: Declarations,
  { project, name }: Script,
  env: Environment,
  mode?: 'strict' | 'loose',
): Environment {
  const given = runnerProjectsOf(declared, project)
    .find(({ tasks }) => tasks.has(name))
    ?.environmentFor(name, env, mode);
  const { passThroughEnv = [] } = optionsOf(declared, { project, name });
  if (!given || (given === env && passThroughEnv.length === 0)) return env;
  if (declared.invocation) noteSecrets(declared.invocation, secretsIn(given, env, passThroughEnv));
  if (given === env) return env;
  // A tsbt that the script starts must find the same home, and know who has called it.
  return { ...given, ...Object.fromEntries(Object.entries(env).filter(([key]) => key.startsWith('TSBT_'))) };
}

/** Secrets reach a task by being passed through by name, or from a `.env` file. */
function secretsIn(given: Environment, own: Environment, passThroughEnv: readonly string[]): Record<string, string> {
  const isPassed = variableMatcher(passThroughEnv.filter((pattern) => pattern !== '*'));
  const isLoaded = (name: string): boolean => given[name] !== own[name] && !/^(NX_TASK|NX_WORKSPACE|LERNA)_/.test(name);
  const names = Object.keys(given).filter((name) => (isPassed(name) || isLoaded(name)) && !isOrdinaryVariable(name));
  return Object.fromEntries(names.map((name) => [name, given[name] ?? '']));
}

/** A definition is run with no type check, and may be JSON. */
function checked(byName: ByName, position: Position): ByName {
  const wrong = (message: string, hint?: string): BuildError => new BuildError(message, { position, hint });
  const example = "For example: { build: { outputs: ['dist'] } }.";
  if (!isRecord(byName) || !Object.values(byName).every(isRecord)) {
    throw wrong("scriptOptions must give an object of options for each script's name.", example);
  }
  for (const [name, options] of Object.entries(byName)) {
    for (const [field, value] of Object.entries(options)) {
      const isList = Array.isArray(value) && value.every((item) => typeof item === 'string');
      if (value === undefined) continue;
      if (listFields.includes(field)) {
        if (!isList) throw wrong(`"${field}" of the script ${name} must be a list of strings.`, example);
      } else if (flagFields.includes(field)) {
        if (typeof value !== 'boolean') throw wrong(`"${field}" of the script ${name} must be true or false.`);
      } else {
        const fields = [...listFields, ...flagFields];
        throw wrong(
          `The script ${name} has no option "${field}".`,
          didYouMean(field, fields) ?? `There are ${fields.join(', ')}.`,
        );
      }
    }
  }
  return byName;
}
