import { isRecord, logLevels, type LogLevel, type Position } from 'tsbt';

/** Of jobs and replies, and part of every name in Redis, so that other versions never meet. */
export const protocolVersion = 'v1';

/** A task for an agent. It only names things: the agent finds the code in its own checkout. */
export interface Job {
  /** The coordinator's run, which also names the channel for replies. */
  readonly run: string;
  /** Tells this sending from all others of the run. */
  readonly ticket: number;
  /** The scoped key, as shown. */
  readonly key: string;
  /** Which task of that key. */
  readonly task: string;
  readonly fingerprint: readonly (readonly [what: string, hash: string])[];
  /** The agents that have refused it. */
  readonly refusedBy: readonly string[];
  readonly isForced: boolean;
  /** Whether the coordinator shows debug messages. */
  readonly isVerbose: boolean;
}

/** A task's error, with no path of the agent's. */
export interface Failure {
  readonly message: string;
  readonly hint?: string | undefined;
  readonly position?: Position | undefined;
  readonly exitCode: number;
  /** What the body gave to `attachToFailure`. */
  readonly attachment?: unknown;
}

/** How a job ended. `ms` is there if the body ran. */
export type Verdict =
  | { readonly type: 'done'; readonly entry: string; readonly ms?: number | undefined }
  | { readonly type: 'failed'; readonly failure: Failure; readonly checkout?: string | undefined }
  /** The agent is not like the coordinator. Another may be. */
  | { readonly type: 'refused'; readonly cause: string }
  /** The task succeeded, but its result cannot leave the agent. */
  | { readonly type: 'kept' }
  /** The agent was stopped, or has vanished. */
  | { readonly type: 'lost' };

/** What an agent says of a job. */
export type Message =
  Verdict | { readonly type: 'started' } | { readonly type: 'log'; readonly level: LogLevel; readonly text: string };

/** A message as it is sent. */
export type Reply = Message & { readonly ticket: number; readonly agent: string };

const isText = (value: unknown): value is string => typeof value === 'string';

/** Whether data from the queue is a job. */
export function isJob(data: unknown): data is Job {
  if (!isRecord(data)) return false;
  const { run, ticket, key, task, fingerprint, refusedBy } = data;
  return (
    [run, key, task].every(isText) &&
    typeof ticket === 'number' &&
    Array.isArray(refusedBy) &&
    Array.isArray(fingerprint) &&
    fingerprint.every((part) => Array.isArray(part) && part.length === 2 && part.every(isText))
  );
}

function isReply(data: unknown): data is Reply {
  if (!isRecord(data) || typeof data['ticket'] !== 'number' || !isText(data['agent'])) return false;
  const { type, entry, failure, cause, level, text } = data;
  if (type === 'done') return isText(entry);
  if (type === 'failed') return isRecord(failure) && isText(failure['message']) && Number(failure['exitCode']) >= 1;
  if (type === 'refused') return isText(cause);
  if (type === 'log') return logLevels.some((each) => each === level) && isText(text);
  return type === 'started' || type === 'kept' || type === 'lost';
}

/** The reply in a text from a channel, if it is one. */
export function readReply(text: string): Reply | undefined {
  try {
    const data: unknown = JSON.parse(text);
    return isReply(data) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** A copy of JSON data in which each text has been changed. */
export function mapTexts<T>(data: T, change: (text: string) => string): T {
  return JSON.parse(JSON.stringify(data), (_, value: unknown) => (isText(value) ? change(value) : value));
}

/** What people call an agent: its machine and process, without what makes its id unique. */
export const agentName = (id: string): string => id.replace(/#.*/, '');
