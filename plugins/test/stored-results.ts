import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { relativePath, withoutSecrets, writeAtomically, type TaskContext } from 'tsbt';
import type { TestFileResult } from './framework.ts';

const formatVersion = 1;
/** As for the cache's own logs: a shorter value turns up by chance. */
const shortestSecret = 5;

/** JSON text in parts, between which stand a variable's value or, for `null`, the build's root. */
interface Stored {
  readonly version: number;
  readonly parts: readonly (string | readonly [variable: string | null])[];
}

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1);

function valueOf(variable: string | null, { host, state }: TaskContext): string {
  return inJson(variable === null ? state.build.root : (host.env[variable] ?? ''));
}

/** The results that a file holds. One that is missing, damaged or of another version holds none. */
export function readResults(file: string, context: TaskContext): TestFileResult[] {
  try {
    const { version, parts }: Stored = JSON.parse(readFileSync(file, 'utf8'));
    if (version !== formatVersion) return [];
    const text = parts.map((part) => (typeof part === 'string' ? part : valueOf(part[0], context))).join('');
    const results: TestFileResult[] = JSON.parse(text);
    return results.map((result) => ({ ...result, file: join(context.project.directory, result.file) }));
  } catch {
    return [];
  }
}

/** Keeps results for a later report. The file holds no path of this checkout, and no value of one of `variables`. */
export function writeResults(
  file: string,
  results: readonly TestFileResult[],
  variables: readonly string[],
  context: TaskContext,
): void {
  const { project, state } = context;
  const relative = results.map((result) => ({ ...result, file: relativePath(project.directory, result.file) }));
  const hide = (name: string, value: unknown): unknown =>
    typeof value === 'string' && name !== 'file' && name !== 'status' ? withoutSecrets(state.invocation, value) : value;
  let parts: Stored['parts'] = [JSON.stringify(relative, hide)];
  const gaps = [null, ...variables]
    .map((variable) => ({ variable, text: valueOf(variable, context) }))
    .filter(({ text }) => text.length >= shortestSecret)
    .sort((a, b) => b.text.length - a.text.length);
  for (const { variable, text } of gaps) {
    const split = (part: string): Stored['parts'] =>
      part.split(text).flatMap((each, index) => (index > 0 ? [[variable] as const, each] : [each]));
    parts = parts.flatMap((part) => (typeof part === 'string' ? split(part) : [part]));
  }
  writeAtomically(file, JSON.stringify({ version: formatVersion, parts } satisfies Stored));
}
