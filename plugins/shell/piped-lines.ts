import { StringDecoder } from 'node:string_decoder';
import type { Host } from 'tsbt';

/** Reads lines from a pipe or a file. It reads only while it is asked for one. */
export function lineReader(input: Host['stdin'], signal: AbortSignal): () => Promise<string | undefined> {
  const decoder = new StringDecoder('utf8');
  let text = '';
  let hasEnded = false;
  let wake = (): void => {};
  const onData = (chunk: Buffer | string): void => {
    text += typeof chunk === 'string' ? chunk : decoder.write(chunk);
    wake();
  };
  const onEnd = (): void => {
    hasEnded = true;
    wake();
  };
  input.once('end', onEnd).on('error', onEnd);
  signal.addEventListener('abort', onEnd, { once: true });
  return async () => {
    input.on('data', onData).resume();
    while (!text.includes('\n') && !hasEnded) await new Promise<void>((done) => (wake = done));
    input.off('data', onData).pause();
    if (text === '' || signal.aborted) return undefined;
    const end = text.includes('\n') ? text.indexOf('\n') : text.length;
    const line = text.slice(0, end);
    text = text.slice(end + 1);
    return line;
  };
}
