import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, showPath, toError, type TaskContext } from 'tsbt';
import type { OutputStrategy } from './keys.ts';

type StreamName = 'stdout' | 'stderr';

/** Where a program's output goes. */
export interface Sink {
  write(text: string, stream: StreamName): void;
  end(): void;
}

/** A program that never ends a line, or never ends at all, must not fill the memory. */
const mostHeld = 4_000_000;

function lines(logLine: (line: string) => void): Sink {
  const partial = { stdout: '', stderr: '' };
  return {
    write(text, stream) {
      const parts = (partial[stream] + text).split(/\r?\n/);
      partial[stream] = (parts.at(-1)?.length ?? 0) > mostHeld ? '' : (parts.pop() ?? '');
      for (const line of parts) logLine(line);
    },
    end: () => Object.values(partial).forEach((rest) => rest === '' || logLine(rest)),
  };
}

function buffered({ log }: TaskContext): Sink {
  let held = '';
  const flush = (): void => {
    if (held !== '') log.info(held.slice(0, -1));
    held = '';
  };
  const sink = lines((line) => (held += `${line}\n`).length > mostHeld && flush());
  return { write: sink.write, end: () => [sink.end, flush].forEach((step) => step()) };
}

function toFile(file: string, { host, log }: TaskContext): Sink {
  const problem = (error: unknown): string =>
    `Cannot write the output to ${showPath(file, host.cwd)}: ${toError(error).message}`;
  let descriptor: number | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true });
    descriptor = openSync(file, 'w');
  } catch (cause) {
    throw new BuildError(problem(cause), { cause });
  }
  const end = (): void => void (descriptor = descriptor === undefined ? undefined : void closeSync(descriptor));
  const write = (text: string): void => {
    try {
      if (descriptor !== undefined) writeSync(descriptor, text);
    } catch (error) {
      log.warn(problem(error));
      end();
    }
  };
  return { write, end };
}

/** The sink that a strategy names. */
export function openSink(strategy: OutputStrategy, context: TaskContext): Sink {
  if (typeof strategy === 'object') return toFile(strategy.file, context);
  if (strategy === 'inherit') return { write: (text, stream) => void context.host[stream].write(text), end() {} };
  return strategy === 'logged' ? lines(context.log.info) : buffered(context);
}
