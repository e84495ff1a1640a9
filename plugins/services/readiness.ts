import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import type { Readiness, Service } from './definition.ts';

const pollMs = 40;
/** How long one connection may take. One on this machine that takes longer is not going to be made. */
const connectMs = 2000;
const longestLine = 10_000;
const keptLines = 20;

function takesConnections(host: string, port: number): Promise<boolean> {
  return new Promise((done) => {
    const socket = connect({ host, port, timeout: connectMs });
    const end = (isOpen: boolean) => (): void => {
      socket.destroy();
      done(isOpen);
    };
    socket.on('connect', end(true)).on('error', end(false)).on('timeout', end(false));
  });
}

/** Whether anything on this machine listens on a port. `localhost` is either address, depending on who is asked. */
export async function isPortOpen(port: number): Promise<boolean> {
  return (await Promise.all(['127.0.0.1', '::1'].map((host) => takesConnections(host, port)))).includes(true);
}

const isLocal = ({ hostname }: URL): boolean =>
  /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|\[::1\]|0\.0\.0\.0)$/.test(hostname);
const portOf = (url: URL): number => Number(url.port || (url.protocol === 'https:' ? 443 : 80));

/** The ports of this machine that a service is going to take. */
export function portsOf({ port, url }: Readiness): number[] {
  const parsed = url === undefined ? undefined : new URL(url);
  return [...new Set([port, parsed && isLocal(parsed) ? portOf(parsed) : undefined])].filter(
    (each) => each !== undefined,
  );
}

/** The status that a URL answers with, or `undefined` if it does not. */
async function statusOf(url: URL, signal: AbortSignal): Promise<number | undefined> {
  const { get } = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
  return new Promise((done) => {
    // A server on this machine signs its own certificate.
    const request = get(url, { signal, agent: false, rejectUnauthorized: !isLocal(url) }, ({ statusCode }) => {
      done(statusCode);
      request.destroy();
    });
    request.on('error', () => done(undefined));
  });
}

/** Follows one start of a service until it shows every sign of being ready. */
export class Signs {
  /** The end of its output. */
  readonly lastLines: string[] = [];
  /** The sign that is missing, as words to follow "it". */
  missing = '';
  readonly #ready: Readiness;
  readonly #partial = { stdout: '', stderr: '' };
  #match: (readonly string[] & { readonly groups?: Record<string, string> }) | undefined;
  #isReady = false;

  constructor(ready: Readiness) {
    this.#ready = ready;
  }

  /** Takes a piece of the output. */
  readonly hear = (text: string, stream: 'stdout' | 'stderr'): void => {
    if (this.#isReady) return;
    const lines = (this.#partial[stream] + text).split(/\r?\n/);
    this.#partial[stream] = (lines.pop() ?? '').slice(-longestLine);
    for (const line of lines.map(stripVTControlCharacters)) {
      if (this.lastLines.push(line) > keptLines) this.lastLines.shift();
      this.#test(line);
    }
  };

  #test(line: string): void {
    const { log } = this.#ready;
    if (log === undefined || this.#match) return;
    if (typeof log === 'string') this.#match = line.includes(log) ? [log] : undefined;
    else this.#match = new RegExp(log, log.flags.replace(/[gy]/g, '')).exec(line) ?? undefined;
  }

  async #findMissing(signal: AbortSignal): Promise<string> {
    const { log, port, url } = this.#ready;
    if (log !== undefined && !this.#match)
      return `has written no line with ${typeof log === 'string' ? `"${log}"` : log}`;
    if (port !== undefined && !(await isPortOpen(port))) return `takes no connections on port ${port}`;
    if (url === undefined) return '';
    const target = new URL(url);
    // A URL may hold a password or a token.
    const shown = target.origin + target.pathname;
    this.missing ||= `does not answer at ${shown}`;
    const status = await statusOf(target, signal);
    if (status === undefined) return signal.aborted ? this.missing : `does not answer at ${shown}`;
    return status < 400 ? '' : `answers ${shown} with status ${status}`;
  }

  /** Waits until it is ready, and says what was learnt. It gives nothing if the signal aborts first. */
  async wait(signal: AbortSignal): Promise<Omit<Service, 'pid'> | undefined> {
    while ((this.missing = await this.#findMissing(signal)) !== '') {
      if (signal.aborted) return undefined;
      const before = Object.values(this.#partial);
      await delay(pollMs);
      // A line may never be ended. One that is still being written may have half of a port's number.
      for (const line of Object.values(this.#partial))
        if (line && before.includes(line)) this.#test(stripVTControlCharacters(line));
    }
    this.#isReady = true;
    const match = this.#match ?? [];
    const groups = this.#match?.groups;
    const named = this.#ready.url ?? groups?.['url'];
    const port =
      this.#ready.port ??
      (Number(groups?.['port']) || (named && URL.canParse(named) ? portOf(new URL(named)) : undefined));
    const url = named ?? (port === undefined ? undefined : `http://localhost:${port}`);
    return { port, url, match: Array.from(match, (group) => group ?? '') };
  }
}
