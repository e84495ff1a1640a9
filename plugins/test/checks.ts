// Neither a build definition nor a plugin is type-checked when it loads.
import { BuildError, isRecord } from 'tsbt';
import type { TestFileResult, TestFramework } from './framework.ts';
import { isTextList } from './options.ts';
import type { Suite } from './suite.ts';

function need(isRight: boolean, message: string): void {
  if (!isRight) throw new BuildError(message);
}

const field = (value: unknown, name: string): unknown => Reflect.get(Object(value), name);
const hasMethod = (value: unknown, name: string): boolean => typeof field(value, name) === 'function';
const isListOf = (value: unknown, isItem: (item: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every(isItem);
const isNamed = (value: unknown): boolean => typeof field(value, 'name') === 'string';

/** Checks the value of `testFrameworks`. */
export function checkFrameworks(frameworks: readonly TestFramework[]): void {
  need(
    isListOf(frameworks, (each) => isNamed(each) && hasMethod(each, 'discover') && hasMethod(each, 'run')),
    'testFrameworks must be a list of adapters, each with a name and the methods discover and run.',
  );
}

/** Checks the settings of a run. */
export function checkSuite({ groups, listeners, isParallel, isBuffered }: Suite): void {
  const isGroup = (group: unknown): boolean =>
    isRecord(group) && isNamed(group) && isListOf(group['tests'], isNamed) && isTextList(group['nodeOptions'] ?? []);
  const isListener = (each: unknown): boolean => ['onStart', 'onFile', 'onEnd'].some((name) => hasMethod(each, name));
  need(typeof isParallel === 'boolean', 'parallelExecution must be true or false.');
  need(typeof isBuffered === 'boolean', 'logBuffered must be true or false.');
  need(
    isListOf(groups, isGroup),
    'testGrouping must be a list of Tests.Group(name, tests, options), whose tests come from definedTests.',
  );
  need(
    isListOf(listeners, isListener),
    'testListeners must be a list of objects with an onStart, onFile or onEnd method.',
  );
  const twice = groups.find(({ name }, index) => groups.findIndex((each) => each.name === name) < index);
  need(twice === undefined, `testGrouping has two groups named "${twice?.name}".`);
}

function faultOf({ tests, errors, output }: TestFileResult): string | undefined {
  const isError = (each: unknown): boolean => typeof field(each, 'message') === 'string';
  const isTest = (each: unknown): boolean =>
    Array.isArray(field(each, 'path')) && isListOf(field(each, 'errors'), isError);
  if (!isListOf(tests, isTest)) return 'tests must be a list of { path, status, ms, errors }';
  const odd = tests.find(({ status }) => !['passed', 'failed', 'skipped', 'todo'].includes(status));
  if (odd) return `a status must be passed, failed, skipped or todo, but is ${JSON.stringify(odd.status)}`;
  if (!isListOf(errors, isError)) return 'errors must be a list of { message }';
  return typeof output === 'string' ? undefined : 'output must be a text';
}

/** A result as it is, or a failure in place of one that is malformed: a misspelt `failed` must not count as a pass. */
export function checkedResult(result: TestFileResult, framework: string): TestFileResult {
  const fault = faultOf(result);
  if (fault === undefined) return result;
  const errors = [{ message: `The adapter ${framework} reported a malformed result: ${fault}.` }];
  return { file: result.file, tests: [], errors, output: '', ms: 0 };
}
