// The reporter that `node --test` loads. It writes one line of JSON for each test, suite or file that ends.
import { resolve } from 'node:path';
import type { TestEvent } from 'node:test/reporters';
import { inspect } from 'node:util';
import type { TestError } from '../test/index.ts';

/** A test, a suite or a file that has ended. A file is reported only if it has no tests, or fails outside them. */
export interface Ending {
  readonly path: readonly string[];
  readonly kind: 'test' | 'suite' | 'file';
  readonly status: 'passed' | 'failed' | 'skipped' | 'todo';
  readonly ms: number;
  readonly errors: readonly TestError[];
}

/** One line of the report. A note is a remark of the runner's, such as on a rejection after a test's end. */
export type ReportLine = Ending | { readonly note: string };

const field = (value: unknown, name: string): unknown => Reflect.get(Object(value), name);

/** The runner wraps what was thrown; a failure that it found itself, such as a timeout, has only the test's position. */
function errorsOf(wrapper: unknown, position: string): TestError[] {
  if (field(wrapper, 'failureType') === 'subtestsFailed') return [];
  const [code, signal] = [field(wrapper, 'exitCode'), field(wrapper, 'signal')];
  if (field(wrapper, 'failureType') === 'testCodeFailure' && (code || signal))
    return [
      {
        message: `The test's process ${signal ? `was killed by ${String(signal)}` : `exited with status ${String(code)}`}.`,
      },
    ];
  const thrown = field(wrapper, 'cause') ?? wrapper;
  const [name, message, stack] = ['name', 'message', 'stack'].map((each) => field(thrown, each));
  const cause = field(field(thrown, 'cause'), 'message');
  const text =
    typeof message === 'string' ? `${String(name)}: ${message}` : typeof thrown === 'string' ? thrown : inspect(thrown);
  const hasFrames = typeof stack === 'string' && /\n\s+at (?!.*node:)/.test(stack);
  return [{ message: cause ? `${text}\nCaused by: ${String(cause)}` : text, stack: hasFrames ? stack : position }];
}

export default async function* report(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  const names: string[] = [];
  const line = (content: ReportLine): string => `${JSON.stringify(content)}\n`;
  for await (const { type, data } of events) {
    if (type === 'test:start') names.splice(data.nesting, Infinity, data.name);
    if (type === 'test:stdout') process.stdout.write(data.message);
    if (type === 'test:stderr') process.stderr.write(data.message);
    if (
      type === 'test:diagnostic' &&
      !/^(tests|suites|pass|fail|cancelled|skipped|todo|duration_ms) [\d.]+$/.test(data.message)
    )
      yield line({ note: data.message });
    if (type !== 'test:pass' && type !== 'test:fail') continue;
    const isMarked = (mark: unknown): boolean => mark !== undefined && mark !== false;
    const status = isMarked(data.todo)
      ? 'todo'
      : type === 'test:fail'
        ? 'failed'
        : isMarked(data.skip)
          ? 'skipped'
          : 'passed';
    const position = `    at ${data.file}:${data.line}:${data.column}`;
    const isFile = data.nesting === 0 && resolve(data.name) === data.file;
    yield line({
      path: isFile ? [] : [...names.slice(0, data.nesting), data.name],
      kind: isFile ? 'file' : data.details.type === 'suite' ? 'suite' : 'test',
      status,
      ms: data.details.duration_ms,
      errors: status === 'failed' ? errorsOf(field(data.details, 'error'), position) : [],
    });
  }
}
