import { basename, dirname, join, resolve } from 'node:path';
import { BuildError, isInside, relativePath, withAggregates, type Project, type TaskContext } from 'tsbt';
import { recordedOutputs } from '../cache/index.ts';
import { Evidence } from './evidence.ts';
import { looksLikeTest } from './imports.ts';
import type { DefinedTest } from './keys.ts';
import { isTextList } from './options.ts';
import { ProjectFiles } from './project-files.ts';
import { tellCache } from './cache-reads.ts';
import { adapterFiles, candidatesOf, forkOf, newObserver, setupFor, type Ground } from './setup.ts';
import { TestRun } from './test-run.ts';

/** A project's files. */
export interface OwnFiles {
  /** Those that git does not ignore. */
  readonly tracked: string[];
  /** Those of the others that have a test's name. Frameworks find these too, so a new one calls for a new list. */
  readonly ignoredTests: string[];
}

/** The project's files, less copied resources and `outputs`, which `compile` or the tests write. */
export async function ownFiles(outputs: readonly string[], context: TaskContext): Promise<OwnFiles> {
  const { project, state } = context;
  const written = new Set([...outputs, ...(await recordedOutputs(state.build, project, 'copyResources'))]);
  context.report({ status: 'fresh' });
  const { tracked, ignored } = TestRun.of(context).files.divided(project.directory);
  const unwritten = (files: string[]): string[] => files.filter((file) => !written.has(file));
  return { tracked: unwritten(tracked), ignoredTests: candidatesOf(unwritten(ignored), project.directory) };
}

const stemOf = (file: string): string => basename(file).replace(/\.\w+$/, '');

/** Whether a project has a file with a test's name. */
export function hasTestFiles({ directory }: Project, { state, report }: TaskContext): boolean {
  report({ status: 'fresh' });
  return candidatesOf(new ProjectFiles(state.build).tracked(directory), directory).length > 0;
}

/** Asks each framework for the project's test files. `outputs` are the files that `compile` wrote. */
export async function discoverTests(
  ground: Ground,
  outputs: readonly string[],
  context: TaskContext,
): Promise<DefinedTest[]> {
  if (ground.calls.isWhole) return [];
  const { project, state } = context;
  const since = Date.now();
  const fork = await forkOf(ground, context);
  const asked = ground.frameworks.map((framework) => ({
    framework,
    setup: setupFor(framework, ground, fork, context),
  }));
  const found = await Promise.all(asked.map(async ({ framework, setup }) => framework.discover(setup, context)));
  const lacking = asked.find((_, index) => !isTextList(found[index]?.files));
  if (lacking)
    throw new BuildError(`The discover of the adapter ${lacking.framework.name} must give { files }, a list of paths.`);
  const takers = new Map<string, string>();
  // A framework that the script names has the last word.
  for (const pass of [false, true]) {
    for (const [index, { framework, setup }] of asked.entries()) {
      for (const path of setup.commands.length > 0 === pass ? (found[index]?.files ?? []) : []) {
        const file = resolve(project.directory, path);
        if (setup.owns(file, project.directory)) takers.set(file, framework.name);
      }
    }
  }
  // A test that lies among the sources is compiled with them, and would be found once more in the output. A script
  // runs whatever its framework finds.
  const written = new Set(outputs);
  const isCopy = (file: string): boolean =>
    written.has(file) || relativePath(project.directory, file).startsWith('dist/');
  const originals = new Set([...takers.keys()].filter((file) => !isCopy(file)).map(stemOf));
  const isCalled = (name: string): boolean => name in ground.calls.own || name in ground.calls.root;
  const tests = [...takers]
    .filter(([file, framework]) => isCalled(framework) || !isCopy(file) || !originals.has(stemOf(file)))
    .map(([file, framework]) => ({
      name: relativePath(project.directory, file),
      framework,
    }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const reads = [
    ...found.flatMap((each) => each.reads ?? []),
    { projects: ground.calls.members.flatMap((id) => state.build.findProject(id)?.directory ?? []) },
    { files: [...adapterFiles(state.build), ...tests.map(({ name }) => join(project.directory, name))] },
    { listed: [...new Set([...takers.keys()].filter((file) => !isInside(project.directory, file)).map(dirname))] },
  ];
  tellCache(new Evidence(newObserver(context), since).answersFor(reads, project.directory), context);
  return tests;
}

/** Names to complete a pattern with: the files with a test's name in a project and its aggregates. Nothing is started. */
export function suggestTests(context: TaskContext): string[] {
  const { files } = TestRun.of(context);
  const names = withAggregates(context.project).flatMap(({ directory }) =>
    files
      .tracked(directory)
      .map((file) => relativePath(directory, file))
      .filter(looksLikeTest),
  );
  return [...new Set([...names, ...names.map((name) => basename(name))])].sort();
}
