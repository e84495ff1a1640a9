import { sep } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { describeError, installation, isBuildError, isShown, toError } from 'tsbt';
import type { Hooks, Invocation, LogLevel, Run, RunningTask, SettingKey, State } from 'tsbt';
import { clean } from '../clean/index.ts';
import { persistLogLevel, traceLevel } from './keys.ts';
import { lastLogOf, logFileOf, writeLogFile, type KeptMessage } from './log-files.ts';
import { LogTails } from './log-tails.ts';
import { noteVariables, withoutVariables } from './variables.ts';

function settingFor<T>({ run, node }: RunningTask, key: SettingKey<T>): T {
  return run.state.get(key, { ...node.owner.scope, task: node.owner.key });
}

function stackOf(error: Error, frames: number): string {
  const cause = isBuildError(error) && error.cause instanceof Error ? error.cause : error;
  const lines = (cause.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line));
  const own = lines.findIndex((line, index) => index > 0 && line.includes(`${installation.directory}${sep}dist${sep}`));
  return [`${cause.name}: ${cause.message}`, ...lines.slice(0, frames > 0 ? frames : own >>> 0)].join('\n');
}

/** What is being kept of one run: each key's messages and least level, and the keys that did work. */
interface RunLog {
  readonly tails: LogTails;
  readonly thresholds: Map<string, LogLevel>;
  readonly worked: Map<string, RunningTask>;
}

/** What is being kept of one line of commands, as a single log. */
interface LineLog {
  readonly tails: LogTails;
  hasRun: boolean;
}

const runLogs = new WeakMap<Run, RunLog>();
const lineLogs = new WeakMap<Invocation, LineLog>();

function logOf(run: Run): RunLog {
  const known = runLogs.get(run) ?? { tails: new LogTails(), thresholds: new Map(), worked: new Map() };
  runLogs.set(run, known);
  return known;
}

function lineLogOf(invocation: Invocation): LineLog {
  const known = lineLogs.get(invocation) ?? { tails: new LogTails(), hasRun: false };
  lineLogs.set(invocation, known);
  return known;
}

/** Adds a message to a task's log, and gives it as it was kept, if it was. */
function keep(task: RunningTask, level: LogLevel, text: string): string | undefined {
  noteVariables(task);
  const { tails, thresholds } = logOf(task.run);
  const threshold = thresholds.get(task.key) ?? settingFor(task, persistLogLevel);
  thresholds.set(task.key, threshold);
  if (!isShown(level, threshold)) return undefined;
  const message = withoutVariables(task.run.state.invocation, text);
  tails.add(task.key, { level, message });
  return message;
}

/** Logs are a convenience: a `target/` that cannot be written fails no build. */
function tryToWrite(state: State, write: () => void): void {
  try {
    write();
  } catch (error) {
    state.log.debug(`Logs were not kept: ${toError(error).message}`);
  }
}

/** Taps the hooks that keep each task's log, and that of the last command. */
export function recordLogs(hooks: Hooks): void {
  hooks.log.tap('logs', ({ level, message: coloured, task, invocation }) => {
    const plain = coloured.includes('\x1b') ? stripVTControlCharacters(coloured) : coloured;
    const message = task ? keep(task, level, plain) : withoutVariables(invocation, plain);
    if (message !== undefined) lineLogOf(invocation).tails.add('', { level, message, key: task?.key });
  });
  hooks.afterTask.tap('logs', (task, { status, result }) => {
    // A task with nothing to do keeps the log of the time that it had.
    // A log of cleaning would only be more to clean.
    const isClean = task.node.owner.key.id === clean.info.id && status !== 'failed';
    if (status !== 'fresh' && status !== 'skipped' && !isClean) logOf(task.run).worked.set(task.key, task);
    if (status !== 'failed' || result.ok) return;
    const frames = settingFor(task, traceLevel);
    if (frames >= 0) task.context.log.error(stackOf(result.error, frames));
    else if (!isBuildError(result.error)) keep(task, 'debug', stackOf(result.error, Infinity));
    keep(task, 'error', describeError(result.error, task.context.host.cwd).join('\n'));
  });
  hooks.afterRun.tap('logs', (run) => {
    const { state } = run;
    const { tails, worked } = logOf(run);
    lineLogOf(state.invocation).hasRun = true;
    tryToWrite(state, () => {
      for (const [key, { node }] of worked) writeLogFile(state, logFileOf(state.build, node.owner), tails.of(key));
    });
  });
  hooks.afterAttempt.tap('logs', ({ state }) => {
    const messages = messagesSoFar(state);
    if (messages) tryToWrite(state, () => writeLogFile(state, lastLogOf(state.build), messages));
    lineLogs.delete(state.invocation);
  });
}

/** The messages of the line that is being run, if it has run tasks; they are not in a file yet. */
export function messagesSoFar({ invocation }: State): readonly KeptMessage[] | undefined {
  const log = lineLogs.get(invocation);
  return log?.hasRun ? log.tails.of('') : undefined;
}
