import { hashText } from './file/hash.ts';

/** Part of every seal, so that data in another format is never taken for this one. */
const formatVersion = 'v1';

/** Data as one line: the format's version, a checksum and JSON. */
export function seal(data: unknown): string {
  return sealJson(JSON.stringify(data));
}

/** {@link seal}, for data that is JSON already. */
export function sealJson(json: string): string {
  return `${formatVersion} ${hashText(json)} ${json}`;
}

/** The data of a line that {@link seal} made from a `T`, or `undefined` if it is damaged or of another version. */
export function unseal<T>(line: string): T | undefined {
  const start = line.indexOf(' ', formatVersion.length + 1) + 1;
  const json = line.slice(start);
  return line.slice(0, start) === `${formatVersion} ${hashText(json)} ` ? JSON.parse(json) : undefined;
}
