import { sep } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { describeError, installation, isBuildError, isShown, toError } from 'tsbt';
import type { Hooks, Invocation, LogLevel, Run, RunningTask, SettingKey, State } from 'tsbt';
import { clean } from '../clean/index.ts';
import { persistLogLevel, traceLevel } from './keys.ts';
import { lastLogOf, logFileOf, writeLogFile, type KeptMessage } from './log-files.ts';
import { noteVariables, withoutVariables } from './variables.ts';

/** A program that runs for days must not fill the memory, so a log keeps its end only. */
const mostMessages = 20_000;

function append(list: KeptMessage[], message: KeptMessage): void {
  if (list.push(message) > 2 * mostMessages)
    list.splice(0, mostMessages, { level: 'warn', message: 'Earlier messages were dropped.' });
}

function settingFor<T>({ run, node }: RunningTask, key: SettingKey<T>): T {
  return run.state.get(key, { ...node.owner.scope, task: node.owner.key });
}

function stackOf(error: Error, frames: number): string {
  const cause = isBuildError(error) && error.cause instanceof Error ? error.cause : error;
  const lines = (cause.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line));
  const own = lines.findIndex((line, index) => index > 0 && line.includes(`${installation.directory}${sep}dist${sep}`));
  return [`${cause.name}: ${cause.message}`, ...lines.slice(0, frames > 0 ? frames : own >>> 0)].join('\n');
}

interface TaskLog {
  readonly task: RunningTask;
  readonly threshold: LogLevel;
  readonly messages: KeptMessage[];
}

/** What is being kept of one run: each key's messages, and the keys that did work. */
interface RunLog {
  readonly byKey: Map<string, TaskLog>;
  readonly worked: Map<string, RunningTask>;
}

const runLogs = new WeakMap<Run, RunLog>();
const commandLogs = new WeakMap<Invocation, { messages: KeptMessage[]; hasRun: boolean }>();

function logOf(run: Run): RunLog {
  const known = runLogs.get(run) ?? { byKey: new Map(), worked: new Map() };
  runLogs.set(run, known);
  return known;
}

function keep(task: RunningTask, level: LogLevel, message: string): boolean {
  noteVariables(task);
  const { byKey } = logOf(task.run);
  const log = byKey.get(task.key) ?? { task, threshold: settingFor(task, persistLogLevel), messages: [] };
  byKey.set(task.key, log);
  if (isShown(level, log.threshold))
    append(log.messages, { level, message: withoutVariables(task.run.state.invocation, message) });
  return isShown(level, log.threshold);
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
    if (task && !keep(task, level, plain)) return;
    const message = withoutVariables(invocation, plain);
    const command = commandLogs.get(invocation) ?? { messages: [], hasRun: false };
    commandLogs.set(invocation, command);
    append(command.messages, { level, message, key: task?.key });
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
    const { byKey, worked } = logOf(run);
    commandLogs.set(state.invocation, { messages: commandLogs.get(state.invocation)?.messages ?? [], hasRun: true });
    tryToWrite(state, () => {
      for (const [key, { node }] of worked)
        writeLogFile(state.build, logFileOf(state.build, node.owner), byKey.get(key)?.messages ?? []);
    });
  });
  hooks.afterAttempt.tap('logs', ({ state }) => {
    const { messages = [], hasRun = false } = commandLogs.get(state.invocation) ?? {};
    if (hasRun) tryToWrite(state, () => writeLogFile(state.build, lastLogOf(state.build), messages));
    commandLogs.delete(state.invocation);
  });
}

/** The messages of the line that is being run, if it has run tasks; they are not in a file yet. */
export function messagesSoFar({ invocation }: State): readonly KeptMessage[] | undefined {
  const log = commandLogs.get(invocation);
  return log?.hasRun ? log.messages : undefined;
}
