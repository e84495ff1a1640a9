import { mostHeld, omissionMark } from '../../toolkit/output/held-output.ts';
import type { VitestConfig, VitestFile, VitestLog, VitestTask } from './api.ts';

const tasksIn = (task: VitestTask): VitestTask[] => [task, ...(task.tasks ?? []).flatMap(tasksIn)];

/** What a file has printed, of which Vitest keeps each message with the test that printed it. */
export function outputOf(file: VitestFile, config: VitestConfig): string {
  const isSilent = config.silent === true || (config.silent === 'passed-only' && file.result?.state !== 'fail');
  const logs = isSilent ? [] : tasksIn(file).flatMap((task) => task.logs ?? []);
  return logs
    .filter(({ content, type }) => content === omissionMark || config.onConsoleLog?.(content, type) !== false)
    .sort((a, b) => a.time - b.time)
    .map(({ content }) => content)
    .join('');
}

/** Has Vitest forget what a file has printed. */
export function forgetOutput(file: VitestFile): void {
  for (const task of tasksIn(file)) task.logs?.splice(0);
}

/** Keeps Vitest from holding more of any file's output than a result may have. */
export class OutputLimit {
  readonly #sizes = new WeakMap<VitestFile, number>();

  /** Counts a message. If the file has too much, it has Vitest forget that, and gives it. */
  count(file: VitestFile, { content }: VitestLog, config: VitestConfig): string | undefined {
    // An empty message takes memory too.
    const size = (this.#sizes.get(file) ?? 0) + content.length + 20;
    this.#sizes.set(file, size > mostHeld ? 0 : size);
    if (size <= mostHeld) return undefined;
    const overflow = outputOf(file, config).replace(omissionMark, '');
    forgetOutput(file);
    file.logs = [{ content: omissionMark, time: 0, type: 'stdout' }];
    return overflow;
  }
}
