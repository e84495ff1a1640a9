import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { isInside, showPath, showPosition, type Position } from 'tsbt';
import type { TestError, TestFileResult, TestResult } from './framework.ts';
import type { TestCounts } from './keys.ts';
import { textOf } from './observation.ts';

/** Where results are shown from, and how. */
export interface Display {
  readonly cwd: string;
  readonly root: string;
  readonly color: boolean;
}

const shownFrames = 6;

/** `1 test`, `2 tests`. */
export const countOf = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

const paint = ({ color }: Display, code: number, text: string): string =>
  color ? `\x1b[${code}m${text}\x1b[0m` : text;

/** Whether a file or any test in it failed. */
export function hasFailed({ errors, tests }: TestFileResult): boolean {
  return errors.length > 0 || tests.some(({ status }) => status === 'failed');
}

/** The counts of some results. */
export function countResults(results: readonly TestFileResult[]): TestCounts {
  const tests = results.flatMap((result) => result.tests);
  const count = (wanted: TestResult['status']): number => tests.filter(({ status }) => status === wanted).length;
  const [passed, failed, skipped, todo] = [count('passed'), count('failed'), count('skipped'), count('todo')];
  return { files: results.length, failedFiles: results.filter(hasFailed).length, passed, failed, skipped, todo };
}

/** The sum of some counts. */
export function addCounts(all: readonly TestCounts[]): TestCounts {
  const total = { ...countResults([]) };
  for (const counts of all) {
    for (const name of ['files', 'failedFiles', 'passed', 'failed', 'skipped', 'todo'] as const)
      total[name] += counts[name];
  }
  return total;
}

function showTests(counts: TestCounts): string {
  const shown = (['failed', 'passed', 'skipped', 'todo'] as const).filter((name) => counts[name] > 0);
  return shown.map((name) => `${counts[name]} ${name}`).join(', ') || 'no tests';
}

/** `1 failed, 7 passed, in 3 files`. */
export function showCounts(counts: TestCounts): string {
  const failed = counts.failedFiles > 0 ? ` (${counts.failedFiles} failed)` : '';
  return `${showTests(counts)} in ${countOf(counts.files, 'file')}${failed}`;
}

/** One line that sums up a file, below what it printed. */
export function showFile(result: TestFileResult, display: Display): string {
  const mark = hasFailed(result) ? paint(display, 31, 'FAIL') : paint(display, 32, 'pass');
  const name = `${showPath(result.file, display.cwd)}${result.variant ? ` [${result.variant}]` : ''}`;
  const details = paint(display, 2, `(${showTests(countResults([result]))}; ${Math.round(result.ms)} ms)`);
  const output = result.output
    .replace(/^\n+/, '')
    .trimEnd()
    .replace(/^(?=.)/gm, '  | ');
  return [`${mark} ${name} ${details}`, output].filter(Boolean).join('\n');
}

/** The frames of a stack that lie in the build's own code. */
function framesOf(stack: string, root: string): (Position & { name: string })[] {
  const frame = /^\s*at (?:async )?(?:(.*?) \()?((?:file:\/\/|\/|[A-Za-z]:[\\/]).*?):(\d+):(\d+)\)?(?: \{)?$/gm;
  return [...stripVTControlCharacters(stack).matchAll(frame)]
    .map(([, name = '', path = '', line, column]) => ({
      name,
      file: path.startsWith('file:') ? fileURLToPath(path) : path,
      line: Number(line),
      column: Number(column),
    }))
    .filter(({ file }) => isInside(root, file) && !/[\\/]node_modules[\\/]/.test(file.slice(root.length)));
}

function codeFrame({ file, line = 1, column = 1 }: Position): string {
  const lines = textOf(file).trimEnd().split(/\r?\n/);
  const marked = lines[line - 1];
  if (marked === undefined || marked.length > 300) return '';
  const width = String(line + 1).length;
  const numbered = (number: number): string[] =>
    number < 1 || number > lines.length ? [] : [`${String(number).padStart(width)} | ${lines[number - 1]}`.trimEnd()];
  const caret = `${' '.repeat(width)} | ${marked.slice(0, column - 1).replace(/[^\t]/g, ' ')}^`;
  return [...numbered(line - 1), ...numbered(line), caret, ...numbered(line + 1)].join('\n');
}

/** A failure: where, in which test, why, and the code there. */
export function showError(error: TestError, title: string, file: string | undefined, display: Display): string {
  const frames = framesOf(error.stack ?? '', display.root).slice(0, shownFrames);
  const [first, ...callers] = frames;
  const position = first ?? (file === undefined ? undefined : { file });
  const heading = [position && showPosition(position, display.cwd), title].filter(Boolean).join(': ');
  const calls = callers.map((frame) => `at ${frame.name && `${frame.name} `}${showPosition(frame, display.cwd)}`);
  const blocks = [error.diff?.trimEnd(), first && codeFrame(first), calls.join('\n')].filter(Boolean);
  return [[heading, error.message.trim()].filter(Boolean).join('\n'), ...blocks].join('\n\n');
}

/** Each failure of a file. */
export function showFailures({ file, tests, errors }: TestFileResult, display: Display): string[] {
  const unexplained = [{ message: 'The test failed.' }];
  return [
    ...errors.map((error) => showError(error, 'outside any test', file, display)),
    ...tests
      .filter(({ status }) => status === 'failed')
      .flatMap(({ path, errors }) =>
        (errors.length > 0 ? errors : unexplained).map((error) => showError(error, path.join(' > '), file, display)),
      ),
  ];
}
