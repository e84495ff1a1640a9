import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { BuildError, showPath, toError, type TaskContext } from 'tsbt';
import { asMessages, LineSplitter } from '../../toolkit/output/lines.ts';
import type { OutputStrategy } from './keys.ts';

type StreamName = 'stdout' | 'stderr';

/** Where a program's output goes. */
export interface Sink {
  write(text: string, stream: StreamName): void;
  end(): void;
}

/** A program that never ends must not fill the memory. */
const mostHeld = 4_000_000;

function lines(logLine: (line: string) => void): Sink {
  const splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };
  return {
    write: (text, stream) => asMessages(splitters[stream].take(text)).forEach((line) => logLine(line)),
    end: () => [...splitters.stdout.end(), ...splitters.stderr.end()].forEach((line) => logLine(line)),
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
