import type { Host } from 'tsbt';
import type { Turn } from './turn.ts';

/** What the plugin's taps and commands know of an invocation that the `tsbt` program started. */
export interface Session {
  readonly turn: Turn;
  /** Runs code that goes on while others have the turn. */
  readonly runIdle: Host['whileIdle'];
  /** Set in a server: stops it, once this invocation has ended. */
  readonly shutDown?: () => void;
  /** Set in a server: has later invocations start a new one. */
  readonly retire?: () => void;
}

/** By the invocation's host. A program that uses tsbt as a library has none. */
export const sessions = new WeakMap<Host, Session>();
