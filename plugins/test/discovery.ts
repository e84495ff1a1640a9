import { basename, join } from 'node:path';
import { isInside, relativePath, withAggregates, type TaskContext } from 'tsbt';
import { recordedOutputs } from '../cache/index.ts';
import { Evidence } from './evidence.ts';
import { looksLikeTest } from './imports.ts';
import type { DefinedTest } from './keys.ts';
import { tellCache } from './cache-reads.ts';
import { adapterFiles, forkOf, newObserver, ownership, setupFor, type Ground } from './setup.ts';
import { TestRun } from './test-run.ts';

/** The project's files, less what git ignores, copied resources and `outputs`, which `compile` or the tests write. */
export async function ownFiles(outputs: readonly string[], context: TaskContext): Promise<string[]> {
  const copies = await recordedOutputs(context.state.build, context.project, 'copyResources');
  const written = new Set([...outputs, ...copies]);
  context.report({ status: 'fresh' });
  return TestRun.of(context)
    .files.tracked(context.project.directory)
    .filter((file) => !written.has(file));
}

const stemOf = (file: string): string => basename(file).replace(/\.\w+$/, '');

/** Asks each framework for the project's test files. `outputs` are the files that `compile` wrote. */
export async function discoverTests(
  ground: Ground,
  outputs: readonly string[],
  context: TaskContext,
): Promise<DefinedTest[]> {
  if (ground.plan.isWhole) return [];
  const { project, state } = context;
  const since = Date.now();
  const target = join(state.build.root, 'target');
  const fork = await forkOf(ground, context);
  const isOwn = ownership(ground, project.directory);
  const found = await Promise.all(
    ground.frameworks.map(async (each) => each.discover(setupFor(each, ground, fork, context), context)),
  );
  const takers = new Map<string, string>();
  // A framework that the script names has the last word.
  const isNamed = (name: string): boolean => (ground.plan.commands[name]?.length ?? 0) > 0;
  for (const pass of [false, true]) {
    for (const [index, { name }] of ground.frameworks.entries()) {
      for (const file of isNamed(name) === pass ? (found[index]?.files ?? []) : []) {
        if (state.build.projectAt(file) === project && !isInside(target, file) && isOwn(file)) takers.set(file, name);
      }
    }
  }
  // A test that lies among the sources is compiled with them, and would be found once more in the output.
  const written = new Set(outputs);
  const isCopy = (file: string): boolean =>
    written.has(file) || relativePath(project.directory, file).startsWith('dist/');
  const originals = new Set([...takers.keys()].filter((file) => !isCopy(file)).map(stemOf));
  const ofRoot = ground.frameworks.filter((_, index) => ground.rootPlan?.isWhole && found[index]?.isRunByRoot);
  const tests = [...takers]
    .filter(([file]) => !isCopy(file) || !originals.has(stemOf(file)))
    .map(([file, framework]) => ({
      name: relativePath(project.directory, file),
      framework,
      ...(ofRoot.some(({ name }) => name === framework) && { isRunByRoot: true as const }),
    }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const reads = [
    ...found.flatMap((each) => each.reads ?? []),
    { files: [...adapterFiles(state.build), ...tests.map(({ name }) => join(project.directory, name))] },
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
