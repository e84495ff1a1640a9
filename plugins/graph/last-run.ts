import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  inputsOf,
  isRecord,
  toError,
  withoutSecrets,
  writeAtomically,
  type Build,
  type Invocation,
  type Run,
  type State,
  type TaskRecord,
} from 'tsbt';

/** What is kept of a task. */
export interface LastResult extends Pick<TaskRecord, 'status' | 'ms' | 'reason'> {
  /** The scoped keys that it chose to run as it went, which its definition does not show. */
  readonly wentOn?: readonly string[];
}

const formatVersion = 1;
const fileOf = (build: Build): string => join(build.targetRoot, '.last-run.json');

/** The results of each invocation's current line of commands. */
const lines = new WeakMap<Invocation, Map<string, LastResult>>();

/** Notes what a run did. A task that an earlier command of the line ran is not then called fresh. */
export function noteRun(run: Run): void {
  const { state, records } = run;
  const results = lines.get(state.invocation) ?? new Map<string, LastResult>();
  lines.set(state.invocation, results);
  for (const { key, status, ms, reason: given } of records) {
    const reason = given && withoutSecrets(state.invocation, given);
    if (status !== 'fresh' || !results.has(key)) results.set(key, { status, ms: Math.round(ms), reason });
  }
  for (const node of run.continued) {
    const keys: string[] = [];
    const parts = new Set([run.continuationOf(node) ?? node]);
    for (const part of parts) {
      if (part.parent) for (const input of inputsOf(part)) parts.add(input);
      else if (part.kind !== 'setting') keys.push(part.label);
    }
    const result = keys.length > 0 ? results.get(node.label) : undefined;
    if (result) results.set(node.label, { ...result, wentOn: [...new Set([...(result.wentOn ?? []), ...keys])] });
  }
}

/** Stores what the line that has just ended did, if it ran tasks. */
export function storeLine(state: State): void {
  const results = lines.get(state.invocation);
  lines.delete(state.invocation);
  if (!results?.size) return;
  try {
    state.build.createTargetFolder('.');
    writeAtomically(
      fileOf(state.build),
      JSON.stringify({ version: formatVersion, tasks: Object.fromEntries(results) }),
    );
  } catch (error) {
    state.log.debug(`The run was not recorded: ${toError(error).message}`);
  }
}

const isResult = (value: unknown): value is LastResult =>
  isRecord(value) &&
  typeof value['status'] === 'string' &&
  typeof value['ms'] === 'number' &&
  Array.isArray(value['wentOn'] ?? []);

/** The results of the last line that ran tasks, by scoped key. A record that cannot be read counts as none. */
export function lastResults({ build, invocation }: State): ReadonlyMap<string, LastResult> {
  const current = lines.get(invocation);
  if (current) return current;
  try {
    const stored: unknown = JSON.parse(readFileSync(fileOf(build), 'utf8'));
    const tasks =
      isRecord(stored) && stored['version'] === formatVersion && isRecord(stored['tasks']) ? stored['tasks'] : {};
    return new Map(Object.entries(tasks).flatMap(([key, result]) => (isResult(result) ? [[key, result]] : [])));
  } catch {
    return new Map();
  }
}
