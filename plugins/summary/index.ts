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
import { switchedValues } from '../cross/index.ts';

const formatVersion = 1;
const recorded = new WeakMap<Invocation, (TaskRecord & { readonly combination: object | undefined })[]>();

/** `--summary FILE`: what became of each task, as JSON. */
export const SummaryPlugin = definePlugin({
  name: 'summary',
  description: 'Writes what became of each task to the file that --summary names.',
  trigger: 'allRequirements',
  hooks(hooks) {
    hooks.options.tap('summary', (options) => [
      ...options,
      { name: 'summary', value: 'FILE', description: "Write each task's status, time and reason to FILE, as JSON." },
    ]);
    hooks.afterRun.tap('summary', ({ state, records }) => {
      const { invocation } = state;
      if (!invocation.options.has('summary')) return;
      const added = records.map((record) => ({ ...record, combination: switchedValues(state) }));
      recorded.set(invocation, [...(recorded.get(invocation) ?? []), ...added]);
    });
    hooks.afterInvocation.tap('summary', ({ invocation, host }) => {
      const file = invocation.options.value('summary');
      if (file === undefined) return;
      const tasks = (recorded.get(invocation) ?? []).map(({ key, combination, status, ms, reason }) => ({
        key,
        combination,
        status,
        ms: Math.round(ms),
        reason: withoutSecrets(
          invocation,
          reason ?? (status === 'ran' ? 'it is not cached' : 'its inputs had no work to do'),
        ),
      }));
      try {
        writeAtomically(
          resolve(host.cwd, file),
          `${JSON.stringify({ version: formatVersion, tasks }, undefined, 2)}\n`,
        );
      } catch (error) {
        throw new BuildError(`Cannot write the summary to ${file}: ${toError(error).message}`);
      }
    });
  },
});
