// The reporter that Jest loads in place of those for the terminal.
import { toTest } from '../../toolkit/jest-report.ts';
import type { TestError, TestFileResult } from '../test/index.ts';
import type { JestResult } from './api.ts';
import type { Reply } from './protocol.ts';

/** A file's own failure is known in full only from the text that Jest would show. */
function fileErrors({ testExecError, failureMessage }: JestResult): TestError[] {
  if (!testExecError) return [];
  const shown = failureMessage?.split(/^.*● .*Test suite failed to run.*\n/m).at(-1);
  return [{ message: shown?.replace(/^ {4}/gm, '').trim() || testExecError.message || 'The file failed.' }];
}

function toFileResult(result: JestResult): TestFileResult {
  return {
    file: result.testFilePath,
    variant: result.displayName?.name,
    tests: result.testResults.map(toTest),
    errors: fileErrors(result),
    output: result.console?.map(({ message }) => `${message}\n`).join('') ?? '',
    ms: result.perfStats.end - result.perfStats.start,
  };
}

export default class Reporter {
  #added = 0;
  #updated = 0;

  onRunStart(): void {
    process.env['TSBT_TRACE_PART'] = 'shared';
  }

  /** Jest waits for this, and under `bail` exits right after it. */
  onTestFileResult(_: unknown, result: JestResult): Promise<void> {
    this.#added += result.snapshot.added;
    this.#updated += result.snapshot.updated;
    const reply: Reply = { type: 'file', result: toFileResult(result) };
    return new Promise((sent) => process.send?.(reply, () => sent()));
  }

  onRunComplete(): void {
    process.env['TSBT_TRACE_PART'] = 'closing';
    if (this.#added + this.#updated > 0) console.log(`Snapshots: ${this.#added} written, ${this.#updated} updated.`);
  }
}
