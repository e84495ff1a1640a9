import { relativePath, Test, withAggregates, type Exec, type TaskContext } from 'tsbt';
import { hasScript, runScript } from '../scripts/index.ts';
import { contextWith, withActions } from './actions.ts';
import type { TestFork } from './framework.ts';
import { testFrameworks, type TestCounts } from './keys.ts';
import type { Selection } from './modes.ts';
import { selectFiles } from './patterns.ts';
import { argumentsFor, candidatesOf, forkOf, ownership, pathIn } from './setup.ts';
import { applyFilters, type Suite } from './suite.ts';
import { noTests } from './task-tags.ts';
import { TestRun } from './test-run.ts';

/** An `exec` whose programs get the tests' variables, Node.js and options. A script's paths fix its folder. */
function forking(fork: TestFork, context: TaskContext): Exec {
  const quoted = fork.nodeOptions.map((option) => (/[\s"]/.test(option) ? JSON.stringify(option) : option));
  return (command, args, options = {}) => {
    const given = { ...options.env, ...fork.env };
    const { NODE_OPTIONS: inherited } = { ...context.host.env, ...given };
    const path = pathIn(context.project.directory, { ...fork, env: given }, context);
    const env = { ...given, ...path, NODE_OPTIONS: [inherited, ...quoted].filter(Boolean).join(' ') || undefined };
    return context.exec(command, args, { ...options, env });
  };
}

/** The files with a test's name that a project's script is taken to run. */
function candidatesFor(suite: Suite, context: TaskContext): string[] {
  const { project, state } = context;
  // The script of an aggregating project is taken to cover the members that have no way to test of their own.
  const covered = withAggregates(project).filter(
    (each) => each !== project && !hasScript(each, 'test') && !state.get(testFrameworks.in(each, Test)).length,
  );
  return [
    ...candidatesOf(suite.own, project.directory),
    ...covered.flatMap(({ directory }) => candidatesOf(TestRun.of(context).files.tracked(directory), directory)),
  ];
}

/**
 * Runs a `test` script that no framework stands in for. Where patterns, filters or a configuration's folders leave only
 * some of the test files, those are its arguments.
 */
export async function runScriptOn(
  suite: Suite,
  selection: Selection | undefined,
  context: TaskContext,
): Promise<TestCounts> {
  const { project, host } = context;
  const { patterns = [], args = [], coverage = false } = selection ?? {};
  const nameOf = (file: string): string => relativePath(project.directory, file);
  const all = candidatesFor(suite, context);
  const owned = all.filter(ownership(suite, project.directory));
  const asTests = owned.map((file) => ({ name: nameOf(file), framework: 'script' }));
  const names = new Set(applyFilters(asTests, suite.options, project).map(({ name }) => name));
  const offered = owned.filter((file) => names.has(nameOf(file)));
  const base = { project: project.directory, root: project.buildRoot, cwd: host.cwd };
  const { selected, matched } = selectFiles(offered, patterns, base);
  if (selection) TestRun.of(context).select(patterns, matched, selected.length, [...names]);
  const isNarrowed = patterns.length > 0 || selected.length < all.length || suite.directories.length > 0;
  if ((isNarrowed && selected.length === 0) || suite.chosen.shared?.length === 0) {
    context.report({ status: 'fresh', reason: 'no test file matches' });
    return noTests;
  }
  const measuring = coverage ? ['coverage', 'test:coverage'].find((name) => hasScript(project, name)) : undefined;
  if (coverage && !measuring)
    context.log.warn('The test script does not measure coverage. Add a script named coverage for that.');
  const script = measuring ?? 'test';
  const words = [
    ...(suite.calls.handed?.args ?? []),
    ...(isNarrowed ? selected.map(nameOf) : []),
    ...argumentsFor('script', suite.options),
    ...args,
  ];
  const fork = await forkOf(suite, context);
  const exec = forking({ ...fork, env: { ...suite.calls.handed?.env, ...fork.env } }, context);
  await withActions(suite.options, context, () => runScript(script, contextWith(context, { exec }), { args: words }));
  return noTests;
}
