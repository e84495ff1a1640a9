import { statSync } from 'node:fs';
import { delimiter, dirname, resolve } from 'node:path';
import {
  BuildError,
  isInside,
  relativePath,
  showPath,
  withPackageBinaries,
  type Build,
  type Environment,
  type Project,
  type TaskContext,
} from 'tsbt';
import { shimNodePath } from '../../toolkit/package-managers/shims.ts';
import { leavesOf } from '../../toolkit/script/steps.ts';
import { packageVariables } from '../scripts/index.ts';
import { hashText } from '../cache/index.ts';
import { forkEnvironment, type ForkOptions } from '../fork/index.ts';
import type { NodeInstance } from '../node/index.ts';
import { Evidence, type Answers } from './evidence.ts';
import type { TestCommand, TestFork, TestFramework, TestReads, TestSetup, TestSnapshot } from './framework.ts';
import { looksLikeTest } from './imports.ts';
import { Observer, textOf } from './observation.ts';
import { checkTexts, type TestGroupOptions, type TestOption } from './options.ts';
import { ProjectFiles } from './project-files.ts';
import { commandsOf, type Commands, type Request, type ScriptPlan } from './script-plan.ts';
import { startTrace } from './trace.ts';

/** What the scripts say of a project's tests. */
export interface Calls extends Pick<ScriptPlan, 'isWhole' | 'handed' | 'leftOut'> {
  readonly own: Commands;
  readonly root: Commands;
  /** The ids of the members whose files the root runs itself. */
  readonly members: readonly string[];
  /** Why the tests must not be skipped next time. */
  readonly mustRun: string | undefined;
  /** What only `test` runs: the steps that come after the framework's. */
  readonly laterLines: readonly string[];
}

/** The value of `calls`. */
export function callsOf(values: {
  readonly plan: ScriptPlan;
  readonly rootPlan: ScriptPlan | undefined;
  readonly request: Request;
  readonly wholeMembers: readonly string[];
  readonly project: Project;
}): Calls {
  const { plan, rootPlan, request, project } = values;
  const { isWhole, handed, leftOut } = plan;
  // A member that is tested by itself, and has a script, runs only that.
  const root = request.hasRoot || request.projects.length === 0 || !plan.hasScript ? rootPlan : undefined;
  const hasLaterWork = ({ after }: ScriptPlan): boolean =>
    leavesOf(after.filter(({ except }) => !except)).some(
      ({ invocation }) => !/^(tsc|echo)$/.test(invocation?.words[0]?.value ?? ''),
    );
  const isRoots = request.hasRoot && root !== undefined && (root.calls.length > 0 || root.members !== undefined);
  return {
    isWhole,
    handed,
    leftOut,
    own: commandsOf(plan, project.directory),
    root: root ? commandsOf(root, project.buildRoot) : {},
    members: values.wholeMembers,
    laterLines: plan.unrun ? [plan.unrun] : plan.after.map(({ line }) => line),
    mustRun: plan.isUncached
      ? 'the test script is declared not to be cached'
      : request.key === 'test' && (hasLaterWork(plan) || (isRoots && hasLaterWork(root)))
        ? 'a later step of the script may read what the tests leave behind'
        : undefined,
  };
}

/** What finding and running a project's tests both start from. */
export interface Ground {
  readonly frameworks: readonly TestFramework[];
  readonly calls: Calls;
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

function environmentIn(
  directory: string,
  program: string,
  commands: readonly TestCommand[],
  fork: TestFork,
  context: TaskContext,
): Environment {
  const { state, host } = context;
  const path = pathIn(directory, fork, context);
  const nodePath = shimNodePath(program, Object.values(path)[0], host.env['NODE_PATH']);
  const ofScript = {
    PWD: directory,
    ...packageVariables(state.build.projectAt(directory), state),
    npm_node_execpath: fork.node.executable,
    npm_lifecycle_event: 'test',
    ...(nodePath && { NODE_PATH: nodePath }),
  };
  // What a command sets for itself comes with that command, and outranks these.
  const isSet = (name: string): boolean => commands.some((each) => each.directory === directory && name in each.env);
  return { ...Object.fromEntries(Object.entries(ofScript).filter(([name]) => !isSet(name))), ...fork.env, ...path };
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
  const { own, root, members } = ground.calls;
  const [commands = [], rootCommands = []] = [own[name], root[name]];
  // A member's own dependency says more of it than the root's script does.
  const called = Object.keys(project.hasDependency(name) ? own : { ...root, ...own });
  const isOfConfiguration = ownership(ground, project.directory);
  const owns = (file: string, startedIn: string): boolean => {
    // A member's script runs what it finds, wherever that lies. The root leaves the members' files to them.
    const isCalled = startedIn === project.directory && commands.length > 0;
    if (!isCalled && !file.startsWith(project.directory)) return false;
    const owner = state.build.projectAt(file);
    const isTaken = owner === project || (isCalled && (!project.isRoot || !owner || members.includes(owner.id)));
    return isTaken && !isInside(state.build.targetRoot, file) && isOfConfiguration(file);
  };
  return {
    commands,
    rootCommands,
    isPassedOver: called.length > 0 && !called.includes(name) && ground.directories.length === 0,
    owns,
    installed: {
      project: hashText(JSON.stringify(ground.installed ?? {})),
      root: hashText(JSON.stringify(ground.rootInstalled ?? {})),
    },
    candidates: candidatesOf(ground.own, project.directory),
    arguments: argumentsFor(name, ground.options),
    directories: ground.directories.map((each) => resolve(project.directory, each)),
    fork,
    environment: (directory) => environmentIn(directory, name, [...commands, ...rootCommands], fork, context),
    trace: () =>
      startTrace(
        state.build.root,
        fork.node.version,
        state.build.externalBuilds.map(({ root }) => root),
      ),
    snapshot,
  };
}
