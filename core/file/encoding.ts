/** The encodings that a person's file may have. */
export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** UTF-16 shows in the first two bytes: they are a byte-order mark, or one of them is zero. Anything else is UTF-8. */
export function encodingOf([first, second]: Uint8Array): TextEncoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}

/** Decodes UTF-8, or UTF-16 where the first two bytes show it. A byte-order mark is dropped. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** A text with the encoding and the byte-order mark of `original`, and with CRLF if all lines of that end so. */
export function encodeLike(original: Uint8Array, text: string): Buffer {
  const encoding = encodingOf(original);
  const before = new TextDecoder(encoding, { ignoreBOM: true }).decode(original);
  const isCrLf = before.includes('\r\n') && !/(?<!\r)\n/.test(before);
  const whole = (before.startsWith('\uFEFF') ? '\uFEFF' : '') + (isCrLf ? text.replace(/\r?\n/g, '\r\n') : text);
  const bytes = Buffer.from(whole, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}
