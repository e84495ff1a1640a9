import { resolve } from 'node:path';
import {
  BuildError,
  definePlugin,
  toError,
  withoutSecrets,
  writeAtomically,
  type Invocation,
  type TaskRecord,
} from 'tsbt';

/** Something that took time: a task, or the load or a command, which have no status. */
type Span = Pick<TaskRecord, 'key' | 'startedAt' | 'ms'> & Partial<TaskRecord>;

const spansOf = new WeakMap<Invocation, Span[]>();

function add(invocation: Invocation, span: Span): void {
  if (!invocation.options.has('trace')) return;
  const spans = spansOf.get(invocation) ?? [];
  spansOf.set(invocation, spans);
  spans.push(span);
}

/** Chrome's trace events. Row 0 holds the load and the runs; each task takes the first other row that is free. */
function traceEvents(spans: readonly Span[], origin: number): object[] {
  const freeAt: number[] = [];
  const microseconds = (ms: number): number => Math.round(ms * 1000);
  const events = spans
    .toSorted((a, b) => a.startedAt - b.startedAt)
    .map(({ key, startedAt, ms, status, reason }) => {
      const [start, end] = [microseconds(startedAt - origin), microseconds(startedAt - origin + ms)];
      const free = freeAt.findIndex((at) => at <= start);
      const row = status === undefined ? -1 : free < 0 ? freeAt.length : free;
      if (row >= 0) freeAt[row] = end;
      return {
        name: key,
        cat: status ?? 'tsbt',
        ph: 'X',
        ts: start,
        dur: end - start,
        pid: 1,
        tid: row + 1,
        args: { status, reason },
      };
    });
  const names = ['tsbt', ...freeAt.map((_, row) => `tasks ${row + 1}`)];
  return [...events, ...names.map((name, tid) => ({ name: 'thread_name', ph: 'M', pid: 1, tid, args: { name } }))];
}

/** `--trace FILE`: when each task ran, for Perfetto or chrome://tracing. */
export const TracePlugin = definePlugin({
  name: 'trace',
  description: "Writes when each task ran to the file that --trace names, in Chrome's trace format.",
  trigger: 'allRequirements',
  hooks(hooks) {
    const since = (key: string, startedAt: number): Span => ({ key, startedAt, ms: performance.now() - startedAt });
    hooks.options.tap('trace', (options) => [
      ...options,
      { name: 'trace', value: 'FILE', description: "Write when each task ran to FILE, in Chrome's trace format." },
    ]);
    hooks.load.tap(
      'trace',
      ({ invocation }) => void (spansOf.has(invocation) || add(invocation, since('load', invocation.startedAt))),
    );
    hooks.afterTask.tap('trace', ({ run }, { key, startedAt, ms, status, reason }) =>
      add(run.state.invocation, {
        key,
        startedAt,
        ms,
        status,
        reason: reason && withoutSecrets(run.state.invocation, reason),
      }),
    );
    hooks.afterRun.tap('trace', ({ state, roots, startedAt }) =>
      add(state.invocation, since(roots[0]?.owner.key.name ?? 'run', startedAt)),
    );
    hooks.afterInvocation.tap('trace', ({ invocation, host }) => {
      const file = invocation.options.value('trace');
      if (file === undefined) return;
      try {
        const events = traceEvents(spansOf.get(invocation) ?? [], invocation.startedAt);
        writeAtomically(resolve(host.cwd, file), `${JSON.stringify({ traceEvents: events, displayTimeUnit: 'ms' })}\n`);
      } catch (error) {
        throw new BuildError(`Cannot write the trace to ${file}: ${toError(error).message}`);
      }
    });
  },
});
