// For the client and a script's loader, which start too often to load the kernel for its readText.
import { readFileSync } from 'node:fs';

/** Reads a file in UTF-8, or in UTF-16 where its first two bytes show it. */
export function readSavedText(file: string): string {
  const bytes = readFileSync(file);
  const [first, second] = bytes;
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return new TextDecoder('utf-16be').decode(bytes);
  const isWide = (first === 0xff && second === 0xfe) || (first && second === 0);
  return bytes.toString(isWide ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
}
