// The reporter that `node:test` loads in a test's process. It writes one line of JSON for each test or suite that ends.
import type { TestEvent } from 'node:test/reporters';
import { inspect } from 'node:util';
import type { TestError } from '../test/index.ts';

/** A test or suite that has ended. */
export interface Ending {
  readonly path: readonly string[];
  readonly isSuite: boolean;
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
    if (type === 'test:stdout' || type === 'test:stderr') yield line({ note: data.message.trimEnd() });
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
    yield line({
      path: [...names.slice(0, data.nesting), data.name],
      isSuite: data.details.type === 'suite',
      status,
      ms: data.details.duration_ms,
      errors: status === 'failed' ? errorsOf(field(data.details, 'error'), position) : [],
    });
  }
}
