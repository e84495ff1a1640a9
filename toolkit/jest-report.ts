// Jest's JSON report, which Vitest writes too. Both have kept its form over many major releases.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** One test, as Jest describes it. */
export interface AssertionResult {
  readonly ancestorTitles: readonly string[];
  readonly title: string;
  readonly status: string;
  readonly duration?: number | null;
  readonly failureMessages?: readonly string[] | null;
}

interface Report {
  readonly testResults: readonly {
    readonly name: string;
    readonly status: string;
    readonly message?: string;
    readonly startTime: number;
    readonly endTime: number;
    readonly assertionResults: readonly AssertionResult[];
  }[];
}

interface Failure {
  readonly message: string;
  readonly stack?: string;
}

/** How one test ended. */
export interface ReportedTest {
  readonly path: readonly string[];
  readonly status: 'passed' | 'failed' | 'skipped' | 'todo';
  readonly ms: number;
  readonly errors: readonly Failure[];
}

/** How one test file ended. */
export interface ReportedFile {
  readonly file: string;
  readonly tests: readonly ReportedTest[];
  readonly errors: readonly Failure[];
  readonly output: string;
  readonly ms: number;
}

/** Jest gives a failure as its stack, with positions in the sources. */
function toFailure(text: string): Failure {
  const at = text.search(/^\s+at .*(:\d+:\d+\)?|<anonymous>\))$/m);
  return at < 0 ? { message: text } : { message: text.slice(0, at).trimEnd(), stack: text.slice(at) };
}

/** One of Jest's tests, as tsbt's. */
export function toTest({ ancestorTitles, title, status, duration, failureMessages }: AssertionResult): ReportedTest {
  return {
    path: [...ancestorTitles.filter(Boolean), title],
    status: status === 'passed' || status === 'failed' || status === 'todo' ? status : 'skipped',
    ms: duration ?? 0,
    errors: status === 'failed' ? (failureMessages ?? []).map(toFailure) : [],
  };
}

/** The files of a report. One that is missing, or of another form, has none. */
function readReport(file: string): ReportedFile[] {
  try {
    const report: Report = JSON.parse(readFileSync(file, 'utf8'));
    return report.testResults.map(({ name, status, message, startTime, endTime, assertionResults }) => {
      const tests = assertionResults.map(toTest);
      const isBroken = status === 'failed' && !tests.some((test) => test.status === 'failed');
      const errors = isBroken ? [{ message: message || 'The file failed.' }] : [];
      return { file: resolve(name), tests, errors, output: '', ms: endTime - startTime || 0 };
    });
  } catch {
    return [];
  }
}

/**
 * What a command line has made of some test files. Its exit status is the verdict, and the report only gives details:
 * after a success, a file that the report lacks has no tests, and a failure that no file explains is one of the whole.
 */
export function readRun(
  report: string,
  files: readonly string[],
  { program, exitCode }: { readonly program: string; readonly exitCode: number },
): { results: ReportedFile[]; errors: Failure[] } {
  const wanted = new Set(files);
  const results = readReport(report).filter(({ file }) => wanted.has(file));
  for (const { file } of results) wanted.delete(file);
  if (exitCode === 0) {
    const empty = [...wanted].map((file) => ({ file, tests: [], errors: [], output: '', ms: 0 }));
    return { results: [...results, ...empty], errors: [] };
  }
  const isExplained = results.some(
    ({ tests, errors }) => errors.length > 0 || tests.some((test) => test.status === 'failed'),
  );
  return {
    results,
    errors: isExplained ? [] : [{ message: `${program} exited with status ${exitCode}. Its output says why.` }],
  };
}
