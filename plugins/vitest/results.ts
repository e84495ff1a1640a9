import type { TestError, TestFileResult, TestResult } from '../test/index.ts';
import type { VitestConfig, VitestError, VitestFile, VitestTask } from './api.ts';
import { outputOf } from './file-output.ts';

/** One of Vitest's errors, or anything else that was thrown, as tsbt's. */
export function toTestError(error: VitestError | string | undefined): TestError {
  if (typeof error !== 'object' || error === null) return { message: String(error) };
  const frames = error.stacks?.map(({ method, file, line, column }) =>
    `    at ${method} (${file}:${line}:${column})`.replace('at  (', 'at ('),
  );
  const causes = [error.cause ?? [], error.errors ?? []]
    .flat()
    .map((cause) => `Caused by: ${toTestError(cause).message}`);
  const own = [error.name, error.message].filter(Boolean).join(': ') || 'An unknown error.';
  return {
    message: [own, ...causes].join('\n'),
    diff: typeof error.diff === 'string' ? error.diff : undefined,
    stack: frames?.length ? frames.join('\n').replace(/at \((.*)\)$/gm, 'at $1') : error.stack,
  };
}

const errorsOf = (task: VitestTask): TestError[] => task.result?.errors?.map(toTestError) ?? [];

function statusOf({ mode, result }: VitestTask): TestResult['status'] {
  if (result?.state === 'fail') return 'failed';
  if (mode === 'todo' || result?.state === 'todo') return 'todo';
  return result?.state === 'pass' ? 'passed' : 'skipped';
}

/** Whether a file ran to its end. One whose worker died is left as it was. */
export function hasEnded({ result, mode }: VitestFile): boolean {
  return ['pass', 'fail', 'skip', 'todo'].includes(result?.state ?? mode);
}

/** A file that has ended, as tsbt's result. */
export function toFileResult(file: VitestFile, config: VitestConfig): TestFileResult {
  const tests: TestResult[] = [];
  const errors: TestError[] = [];
  const visit = (task: VitestTask, path: readonly string[]): void => {
    if (!task.tasks)
      tests.push({ path, status: statusOf(task), ms: task.result?.duration ?? 0, errors: errorsOf(task) });
    else errors.push(...errorsOf(task));
    for (const child of task.tasks ?? []) visit(child, [...path, child.name]);
  };
  visit(file, []);
  const isFailed = file.result?.state === 'fail';
  if (isFailed && errors.length === 0 && !tests.some(({ status }) => status === 'failed'))
    errors.push({ message: 'The file failed.' });
  return {
    file: file.filepath,
    variant: file.projectName || undefined,
    tests,
    errors,
    output: outputOf(file, config),
    ms: (file.result?.duration ?? 0) + (file.collectDuration ?? 0),
  };
}
