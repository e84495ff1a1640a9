import { existsSync, readFileSync } from 'node:fs';
import { isUtf8 } from 'node:buffer';
import { join } from 'node:path';
import { BuildError, isRecord, readJson, readManifest, readText, RecordingReader } from 'tsbt';

/** The fields of a `package.json`. */
export type Fields = Readonly<Record<string, unknown>>;

/** Reads the `package.json` in a folder with nothing left out, and as it is now: `prepack` may have changed it. */
export function readFields(directory: string): Fields | undefined {
  const file = join(directory, 'package.json');
  if (!existsSync(file)) return readManifest(new RecordingReader(), directory);
  const manifest = readJson(file);
  if (isRecord(manifest)) return manifest;
  throw new BuildError('A package.json must hold an object.', { position: { file } });
}

/** The entries of a field such as `dependencies` or `scripts` whose values are strings. */
export function stringEntries(field: unknown): [string, string][] {
  return Object.entries(isRecord(field) ? field : {}).filter(
    (entry): entry is [string, string] => typeof entry[1] === 'string',
  );
}

/** The strings in a field that should be a list. */
export function stringItems(field: unknown): string[] {
  return Array.isArray(field) ? field.filter((item) => typeof item === 'string') : [];
}

/**
 * The text of the packed `package.json`: the folder's own, to the byte, when it already says the
 * same, and otherwise the manifest in that file's indentation.
 */
export function manifestText(directory: string, manifest: Fields): string {
  const file = join(directory, 'package.json');
  if (!existsSync(file)) return `${JSON.stringify(manifest, undefined, 2)}\n`;
  const bytes = readFileSync(file);
  const isPlain = isUtf8(bytes) && !bytes.includes(0);
  if (isPlain && JSON.stringify(readJson(file)) === JSON.stringify(manifest)) {
    return bytes.toString('utf8');
  }
  const indentation = /^[ \t]+(?=")/m.exec(readText(file))?.[0] ?? 2;
  return `${JSON.stringify(manifest, undefined, indentation)}\n`;
}
