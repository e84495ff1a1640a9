import { statSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import {
  BuildError,
  isInside,
  relativePath,
  showPath,
  Test,
  withPackageBinaries,
  type Build,
  type Environment,
  type Project,
  type State,
  type TaskContext,
} from 'tsbt';
import { packageVariables } from '../scripts/index.ts';
import { hashText } from '../cache/index.ts';
import { forkEnvironment, type ForkOptions } from '../fork/index.ts';
import type { NodeInstance } from '../node/index.ts';
import { Evidence, type Answers } from './evidence.ts';
import type { TestFork, TestFramework, TestReads, TestSetup, TestSnapshot } from './framework.ts';
import { looksLikeTest } from './imports.ts';
import { testFrameworks } from './keys.ts';
import { Observer, textOf } from './observation.ts';
import { checkTexts, type TestGroupOptions, type TestOption } from './options.ts';
import { ProjectFiles } from './project-files.ts';
import { planScript, type ScriptPlan } from './script-plan.ts';
import { startTrace } from './trace.ts';

/** What finding and running a project's tests both start from. */
export interface Ground {
  readonly frameworks: readonly TestFramework[];
  readonly plan: ScriptPlan;
  readonly rootPlan: ScriptPlan | undefined;
  readonly installed: Readonly<Record<string, string>> | undefined;
  readonly rootInstalled: Readonly<Record<string, string>> | undefined;
  /** The project's own files, less what git ignores and what `compile` wrote. */
  readonly own: readonly string[];
  readonly options: readonly TestOption[];
  readonly fork: ForkOptions;
  readonly node: NodeInstance;
  /** The configuration's `testDirectories`, and those of all of the project's configurations. */
  readonly directories: readonly string[];
  readonly claimed: readonly string[];
}

/** An observer that remembers nothing yet. */
export function newObserver({ state: { build }, host }: Pick<TaskContext, 'state' | 'host'>): Observer {
  return new Observer(build, host.env, new ProjectFiles(build));
}

const codeByBuild = new WeakMap<Build, Map<RegExp, readonly string[]>>();

/** The modules of the build's own code whose text matches, with all that they import. */
export function buildCode(build: Build, pattern: RegExp): readonly string[] {
  const byPattern = codeByBuild.get(build) ?? new Map<RegExp, readonly string[]>();
  const known = byPattern.get(pattern);
  if (known) return known;
  const found = new Set([...build.modules.keys()].filter((file) => pattern.test(textOf(file))));
  for (const file of found)
    for (const each of build.modules.get(file)?.imports ?? []) if (build.modules.has(each)) found.add(each);
  codeByBuild.set(build, byPattern.set(pattern, [...found]));
  return [...found];
}

const addsFrameworks = /testFrameworks/;

/** The build's own code that adds frameworks. A verdict rests on that too. */
export const adapterFiles = (build: Build): readonly string[] => buildCode(build, addsFrameworks);

/** The arguments that some options have for a framework. */
export function argumentsFor(framework: string, options: readonly TestOption[]): string[] {
  return options.flatMap((each) =>
    'arguments' in each && (each.framework ?? framework) === framework ? each.arguments : [],
  );
}

/** How a project's tests are started, or those of one of its groups. */
export async function forkOf(
  { fork, node }: Pick<Ground, 'fork' | 'node'>,
  context: TaskContext,
  group: TestGroupOptions = {},
): Promise<TestFork> {
  const { directory } = context.project;
  const chosen = resolve(directory, group.workingDirectory ?? fork.workingDirectory);
  if (chosen !== directory && !statSync(chosen, { throwIfNoEntry: false })?.isDirectory())
    throw new BuildError(`The tests' workingDirectory is ${showPath(chosen, context.host.cwd)}, which is no folder.`);
  return {
    node,
    nodeOptions: [...fork.nodeOptions, ...(group.nodeOptions ?? [])],
    env: { ...(await forkEnvironment(fork, context)), ...group.envVars },
    directory: chosen === directory ? undefined : chosen,
  };
}

/** The project's files that have a test's name. */
export function candidatesOf(own: readonly string[], directory: string): string[] {
  return own.filter((file) => looksLikeTest(relativePath(directory, file)));
}

/** A test of whether a file belongs to a configuration, and not to another that has sources of its own. */
export function ownership({ directories, claimed }: Ground, project: string): (file: string) => boolean {
  const nearestFirst = claimed.map((each) => resolve(project, each)).sort((a, b) => b.length - a.length);
  const own = checkTexts('testDirectories', directories).map((each) => resolve(project, each));
  return (file) => {
    const folder = nearestFirst.find((each) => isInside(each, file));
    return folder === undefined ? own.length === 0 || own.some((each) => isInside(each, file)) : own.includes(folder);
  };
}

// A function of its own, so that a warm tool that keeps the snapshot does not keep the command too.
function snapshotOf(build: Build, env: Environment, answers: Answers): TestSnapshot {
  return {
    changes() {
      const now = new Observer(build, env, new ProjectFiles(build));
      const changed = [...answers]
        .filter(([question, answer]) => now.answer(question) !== answer)
        .map(([question]) => question);
      const edited = changed.filter(
        (question) => question.startsWith('path:') && now.answer(question).length > 'folder'.length,
      );
      return { edited: edited.map((question) => now.pathOf(question)), isRearranged: edited.length < changed.length };
    },
  };
}

/** The path of a process in a folder, on which `node` is the chosen one. */
export function pathIn(directory: string, { node, env }: TestFork, { host }: TaskContext): Environment {
  const first = node.executable === process.execPath ? '' : dirname(node.executable) + delimiter;
  const all = Object.entries(withPackageBinaries({ ...host.env, ...env }, directory));
  return Object.fromEntries(all.filter(([name]) => /^path$/i.test(name)).map(([name, path]) => [name, first + path]));
}

function environmentIn(directory: string, fork: TestFork, context: TaskContext): Environment {
  const { state } = context;
  return {
    PWD: directory,
    ...packageVariables(state.build.projectAt(directory), state),
    npm_node_execpath: fork.node.executable,
    npm_lifecycle_event: 'test',
    ...fork.env,
    ...pathIn(directory, fork, context),
  };
}

/** Whether a member is tested by a script that has nothing of a framework, so that only the root's call runs its files. */
export function leavesToRoot(member: Project, framework: string, state: State): boolean {
  const text = member.manifest?.scripts?.['test'];
  if (member.isRoot || text === undefined || text.includes(framework) || !member.hasPlugin('test')) return false;
  return planScript(member, state.get(testFrameworks.in(member, Test))).isWhole;
}

/** What one framework is told of a project. */
export function setupFor({ name }: TestFramework, ground: Ground, fork: TestFork, context: TaskContext): TestSetup {
  const { state, project, host } = context;
  const snapshot = (reads: readonly TestReads[], since: number): TestSnapshot =>
    snapshotOf(
      state.build,
      { ...host.env },
      new Evidence(newObserver(context), since).answersFor(reads, project.directory),
    );
  const [commands = [], rootCommands = []] = [ground.plan.commands[name], ground.rootPlan?.commands[name]];
  // A member's own dependency says more of it than the root's script does.
  const plans = project.hasDependency(name) ? [ground.plan] : [ground.plan, ground.rootPlan];
  const called = plans.map((plan) => Object.keys(plan?.commands ?? {})).find(({ length }) => length > 0) ?? [];
  const isOfConfiguration = ownership(ground, project.directory);
  const target = join(state.build.root, 'target');
  const owns = (file: string, startedIn: string): boolean => {
    // A member's script may run files that lie above it, for which the root has no command.
    const reachesUp =
      startedIn === project.directory && commands.length > 0 && (project.isRoot || rootCommands.length === 0);
    if (!reachesUp && !file.startsWith(project.directory)) return false;
    const owner = state.build.projectAt(file);
    const isTaken =
      owner === project ||
      (reachesUp && (!owner || isInside(owner.directory, project.directory))) ||
      (project.isRoot && commands.length > 0 && owner !== undefined && leavesToRoot(owner, name, state));
    return isTaken && !isInside(target, file) && isOfConfiguration(file);
  };
  return {
    commands,
    rootCommands,
    isPassedOver: called.length > 0 && !called.includes(name),
    owns,
    installed: {
      project: hashText(JSON.stringify(ground.installed ?? {})),
      root: hashText(JSON.stringify(ground.rootInstalled ?? {})),
    },
    candidates: candidatesOf(ground.own, project.directory),
    arguments: argumentsFor(name, ground.options),
    directories: ground.directories.map((each) => resolve(project.directory, each)),
    fork,
    environment: (directory) => environmentIn(directory, fork, context),
    trace: () =>
      startTrace(
        state.build.root,
        fork.node.version,
        state.build.externalBuilds.map(({ root }) => root),
      ),
    snapshot,
  };
}
