import { join } from 'node:path';
import { fileNameFor, relativePath, Test } from 'tsbt';
import type { Configuration, TaskContext } from 'tsbt';
import { hashFile, hashText } from '../cache/index.ts';
import type { DefinedTest } from './keys.ts';
import type { TestListener } from './listener.ts';
import type { TestGroup, TestOption } from './options.ts';
import { selectFiles } from './patterns.ts';
import type { Commands } from './script-plan.ts';
import { argumentsFor, forkOf, type Ground } from './setup.ts';

/** All that running a project's tests takes. */
export interface Suite extends Ground {
  readonly configuration: Configuration;
  /** The value of `definedTests`. */
  readonly defined: readonly DefinedTest[];
  /** The names that the filters of `testOptions` leave, and those of them that `testShare` picks, where these narrow. */
  readonly chosen: { readonly filtered?: readonly string[]; readonly shared?: readonly string[] };
  readonly groups: readonly TestGroup[];
  readonly isParallel: boolean;
  readonly isBuffered: boolean;
  readonly listeners: readonly TestListener[];
  /** The files of `testInputs`, and the values of `testVariables`. */
  readonly inputs: readonly string[];
  readonly variables: readonly (string | undefined)[];
  /** The project's `target`. */
  readonly target: string;
}

/** The tests that have one of some names, or all of them if no names are given. */
export function among(tests: readonly DefinedTest[], names: readonly string[] | undefined): readonly DefinedTest[] {
  const wanted = names && new Set(names);
  return wanted ? tests.filter(({ name }) => wanted.has(name)) : tests;
}

/** The tests that every filter and exclusion of some options leaves. */
export function applyFilters(
  tests: readonly DefinedTest[],
  options: readonly TestOption[],
  { directory, buildRoot }: { readonly directory: string; readonly buildRoot: string },
): DefinedTest[] {
  const exclusions = options.flatMap((each) => ('exclude' in each ? each.exclude.map((text) => `-${text}`) : []));
  const files = tests.map(({ name }) => join(directory, name));
  const kept = new Set(
    selectFiles(files, exclusions, { project: directory, root: buildRoot, cwd: directory }).selected,
  );
  return tests.filter(
    ({ name }) => kept.has(join(directory, name)) && options.every((each) => !('filter' in each) || each.filter(name)),
  );
}

/** Some of a project's test files that run together. */
export interface Round {
  readonly group: TestGroup | undefined;
  readonly tests: readonly DefinedTest[];
}

/** Tests by group, in order, and then those that are in none. A test in two groups runs in both. */
export function roundsOf(tests: readonly DefinedTest[], groups: readonly TestGroup[]): Round[] {
  const namesIn = (group: TestGroup): string[] => group.tests.map(({ name }) => name);
  const grouped = new Set(groups.flatMap(namesIn));
  return [
    ...groups.map((group) => ({ group, tests: among(tests, namesIn(group)) })),
    { group: undefined, tests: tests.filter(({ name }) => !grouped.has(name)) },
  ].filter((round) => round.tests.length > 0);
}

/** A file of a configuration's own among the project's records. */
export function recordFile(name: string, { target, configuration }: Pick<Suite, 'target' | 'configuration'>): string {
  return join(target, 'tasks', configuration.name === Test.name ? name : `${fileNameFor(configuration.name)}-${name}`);
}

/** Raised when passes that an earlier release has stored may be false. */
const revision = 2;

/** Gives a digest, for each test file, of the settings and the installed dependencies that it runs under. */
export async function setupDigests(suite: Suite, context: TaskContext): Promise<(test: DefinedTest) => string> {
  const { root } = context.state.build;
  const commands = (all: Commands, framework: string): unknown => all[framework]?.map(({ env, words }) => [env, words]);
  const inputs = suite.inputs.map((file) => [relativePath(root, file), hashFile(file)]);
  const { node, env, nodeOptions, directory = root } = await forkOf(suite, context);
  const fork = [node.version, Object.entries(env), nodeOptions, relativePath(root, directory)];
  const actions = suite.options.flatMap((each) => ('setup' in each ? String(each.setup) : []));
  const shared = hashText(
    JSON.stringify([revision, fork, actions, suite.isParallel, suite.installed, suite.variables, inputs]),
  );
  const groups = suite.groups.map(({ tests, envVars = {}, ...rest }) => ({
    names: new Set(tests.map(({ name }) => name)),
    options: [rest, Object.entries(envVars)],
  }));
  return ({ name, framework }) =>
    hashText(
      JSON.stringify([
        shared,
        framework,
        commands(suite.calls.own, framework),
        commands(suite.calls.root, framework),
        argumentsFor(framework, suite.options),
        groups.filter(({ names }) => names.has(name)).map(({ options }) => options),
      ]),
    );
}
