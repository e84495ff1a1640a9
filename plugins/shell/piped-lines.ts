import { TextDecoder } from 'node:util';
import { encodingOf, type Host } from 'tsbt';

type LineReader = (signal: AbortSignal) => Promise<string | undefined>;

/** A chunk may hold many lines, so all who read a stream must share what is left of it. */
const readers = new WeakMap<Host['stdin'], LineReader>();

function lineReader(input: Host['stdin']): LineReader {
  let decoder: TextDecoder | undefined;
  let text = '';
  let hasEnded = false;
  let wake = (): void => {};
  const onData = (chunk: Buffer | string): void => {
    if (typeof chunk === 'string') text += chunk;
    else text += (decoder ??= new TextDecoder(encodingOf(chunk))).decode(chunk, { stream: true });
    wake();
  };
  const onEnd = (): void => {
    hasEnded = true;
    wake();
  };
  input.once('end', onEnd).on('error', onEnd);
  return async (signal) => {
    const onAbort = (): void => wake();
    signal.addEventListener('abort', onAbort);
    input.on('data', onData).resume();
    while (!text.includes('\n') && !hasEnded && !signal.aborted) await new Promise<void>((done) => (wake = done));
    input.off('data', onData).pause();
    signal.removeEventListener('abort', onAbort);
    if (text === '' || signal.aborted) return undefined;
    const end = text.includes('\n') ? text.indexOf('\n') : text.length;
    const line = text.slice(0, end).replace(/\r$/, '');
    text = text.slice(end + 1);
    return line;
  };
}

/** See `readInputLine`. It reads only while it is asked for a line. */
export function nextLine(input: Host['stdin'], signal: AbortSignal): Promise<string | undefined> {
  const reader = readers.get(input) ?? lineReader(input);
  readers.set(input, reader);
  return reader(signal);
}
