import { resolve } from 'node:path';
import { BuildError, showPath, type TaskContext } from 'tsbt';
import { checkedResult } from './checks.ts';
import type { TestError, TestFileResult, TestFramework, TestOutcome, TestReads, TestRequest } from './framework.ts';
import type { DefinedTest } from './keys.ts';
import { hasFailed } from './result-text.ts';
import { forkOf, setupFor } from './setup.ts';
import { roundsOf, type Round, type Suite } from './suite.ts';
import { TestRun } from './test-run.ts';

/** What a task wants run. */
export interface Order {
  readonly tests: readonly DefinedTest[];
  /** What the user wrote after `--`. */
  readonly args?: readonly string[];
  readonly coverage?: boolean;
}

/** What one framework made of the files of one group. */
export interface Part {
  readonly tests: readonly DefinedTest[];
  readonly outcome: TestOutcome;
  /** By file, its results. */
  readonly results: ReadonlyMap<string, readonly TestFileResult[]>;
  /** Whether those were all of the framework's files in the project. */
  readonly isComplete: boolean;
}

interface Channels extends Pick<TestRequest, 'print'> {
  /** Shows a result, and gives what is to be kept of it. */
  readonly report: (result: TestFileResult) => TestFileResult;
}

/** The absolute path of a test file. */
export const fileOf = ({ name }: DefinedTest, { project }: TaskContext): string => resolve(project.directory, name);

function frameworkOf({ name, framework }: DefinedTest, { frameworks }: Suite): TestFramework {
  const found = frameworks.findLast((each) => each.name === framework);
  if (found) return found;
  throw new BuildError(`definedTests gives ${name} to ${framework}, which is not among testFrameworks.`);
}

async function runRound(
  suite: Suite,
  { group, tests: all }: Round,
  { args = [], coverage = false }: Order,
  { report, print }: Channels,
  context: TaskContext,
): Promise<Part[]> {
  const fork = await forkOf(suite, context, group);
  const isParallel = group?.parallelExecution ?? suite.isParallel;
  const runWith = async (framework: TestFramework): Promise<Part> => {
    const isOwn = (test: DefinedTest): boolean => test.framework === framework.name;
    const tests = all.filter(isOwn);
    const results = new Map<string, TestFileResult[]>();
    const setup = setupFor(framework, suite, fork, context);
    if (coverage && !framework.measuresCoverage) context.log.warn(`${framework.name} does not measure coverage.`);
    const request: TestRequest = {
      ...setup,
      files: tests.map((test) => fileOf(test, context)),
      isComplete: tests.length === suite.defined.filter(isOwn).length,
      arguments: [...setup.arguments, ...args],
      typedArguments: args,
      isParallel,
      coverage: coverage && framework.measuresCoverage === true,
      group: group?.name,
      print,
      report(given) {
        const variant = [group?.name, given.variant].filter(Boolean).join(', ') || undefined;
        const result = {
          ...checkedResult(given, framework.name),
          file: resolve(context.project.directory, given.file),
          variant,
        };
        results.set(result.file, [...(results.get(result.file) ?? []), report(result)]);
      },
      othersReady: () => TestRun.of(context).othersReady(),
    };
    return { tests, results, isComplete: request.isComplete, outcome: (await framework.run(request, context)) ?? {} };
  };
  const frameworks = [...new Set(all.map((test) => frameworkOf(test, suite)))];
  const parts: Part[] = [];
  for (const together of isParallel ? [frameworks] : frameworks.map((each) => [each])) {
    const endings = await Promise.allSettled(together.map(runWith));
    context.signal.throwIfAborted();
    for (const ending of endings) {
      if (ending.status === 'rejected') throw ending.reason;
      parts.push(ending.value);
    }
  }
  return parts;
}

/** Hands test files to their frameworks, one group after another. */
export async function runRounds(suite: Suite, order: Order, channels: Channels, context: TaskContext): Promise<Part[]> {
  TestRun.of(context).arrive(context);
  const parts: Part[] = [];
  for (const round of roundsOf(order.tests, suite.groups)) {
    const hasAnyFailed = parts.some(({ results }) => [...results.values()].flat().some(hasFailed));
    const isStopped = hasAnyFailed && context.options.has('fail-fast');
    if (isStopped) parts.push({ tests: round.tests, results: new Map(), outcome: {}, isComplete: false });
    else parts.push(...(await runRound(suite, round, order, channels, context)));
  }
  return parts;
}

/** The tests of some parts that have no result. */
export function unreported(parts: readonly Part[], context: TaskContext): DefinedTest[] {
  return [
    ...new Set(parts.flatMap(({ tests, results }) => tests.filter((test) => !results.has(fileOf(test, context))))),
  ];
}

/** The failures of some parts that belong to no one file. */
export function errorsOf(parts: readonly Part[], { args = [] }: Order, context: TaskContext): TestError[] {
  const missing = args.length > 0 ? [] : unreported(parts, context);
  const names = missing.map((test) => showPath(fileOf(test, context), context.host.cwd));
  return [
    ...parts.flatMap(({ outcome }) => outcome.errors ?? []),
    ...(names.length > 0 ? [{ message: ['These test files did not run to their end:', ...names].join('\n') }] : []),
  ];
}

/** By test file's name, what its verdict rests on. */
export function readsByName(parts: readonly Part[], context: TaskContext): Map<string, TestReads[]> {
  const byName = new Map<string, TestReads[]>();
  for (const { tests, outcome } of parts) {
    for (const test of tests) {
      const file = fileOf(test, context);
      const seen = outcome.readsOf?.(file) ?? [{ isIncomplete: true }];
      byName.set(test.name, [...(byName.get(test.name) ?? [{ modules: [file] }]), ...seen]);
    }
  }
  return byName;
}
