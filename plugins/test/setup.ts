import { join } from 'node:path';
import { relativePath, withPackageBinaries, type Build, type Environment, type TaskContext } from 'tsbt';
import { hashText } from '../cache/index.ts';
import { Evidence, type Answers } from './evidence.ts';
import type { TestFramework, TestReads, TestSetup, TestSnapshot } from './framework.ts';
import { looksLikeTest } from './imports.ts';
import { Observer, textOf } from './observation.ts';
import { ProjectFiles } from './project-files.ts';
import type { ScriptPlan } from './script-plan.ts';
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
}

/** An observer that remembers nothing yet. */
export function newObserver({ state: { build }, host }: Pick<TaskContext, 'state' | 'host'>): Observer {
  return new Observer(build, host.env, new ProjectFiles(build));
}

const adapters = new WeakMap<Build, readonly string[]>();

/** The build's own code that adds frameworks, with all that it imports. A verdict rests on that too. */
export function adapterFiles(build: Build): readonly string[] {
  const known = adapters.get(build);
  if (known) return known;
  const found = new Set([...build.modules.keys()].filter((file) => textOf(file).includes('testFrameworks')));
  for (const file of found)
    for (const each of build.modules.get(file)?.imports ?? []) if (build.modules.has(each)) found.add(each);
  adapters.set(build, [...found]);
  return [...found];
}

/** The project's files that have a test's name. */
export function candidatesOf(own: readonly string[], directory: string): string[] {
  return own.filter((file) => looksLikeTest(relativePath(directory, file)));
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

function environmentIn(directory: string, { host, state }: TaskContext): Environment {
  const { manifest } = state.build.projectAt(directory) ?? {};
  const path = Object.entries(withPackageBinaries(host.env, directory)).filter(([name]) => /^path$/i.test(name));
  return {
    ...Object.fromEntries(path),
    PWD: directory,
    npm_package_name: manifest?.name,
    npm_package_version: manifest?.version,
    npm_package_json: manifest && join(directory, 'package.json'),
    npm_lifecycle_event: 'test',
  };
}

/** What one framework is told of a project. */
export function setupFor({ name }: TestFramework, ground: Ground, context: TaskContext): TestSetup {
  const { state, project, host } = context;
  const snapshot = (reads: readonly TestReads[], since: number): TestSnapshot =>
    snapshotOf(
      state.build,
      { ...host.env },
      new Evidence(newObserver(context), since).answersFor(reads, project.directory),
    );
  return {
    commands: ground.plan.commands[name] ?? [],
    rootCommands: ground.rootPlan?.commands[name] ?? [],
    installed: {
      project: hashText(JSON.stringify(ground.installed ?? {})),
      root: hashText(JSON.stringify(ground.rootInstalled ?? {})),
    },
    candidates: candidatesOf(ground.own, project.directory),
    environment: (directory) => environmentIn(directory, context),
    trace: () => startTrace(state.build.root),
    snapshot,
  };
}
