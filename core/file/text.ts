import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { BuildError, toError } from '../error/build-error.ts';
import { library } from './library.ts';

/** Whether a value is an object with named fields: not `null`, and no array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Decodes UTF-8, or UTF-16 where the first two bytes show it. A byte-order mark is dropped. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return new TextDecoder('utf-16be').decode(bytes);
  return new TextDecoder().decode(bytes);
}

/** Reads a file that a person may have saved; see {@link decodeText}. */
export function readText(path: string): string {
  return decodeText(readFileSync(path));
}

/** How strictly JSON is read. */
export interface JsonOptions {
  /** Accept comments and trailing commas, as in a `tsconfig.json`. */
  readonly comments?: boolean;
}

/** Parses the text of `file`. A syntax error names the file, line and column. */
export function parseJson(text: string, file: string, { comments = false }: JsonOptions = {}): unknown {
  try {
    return JSON.parse(text);
  } catch (thrown) {
    const { parse, printParseErrorCode } = library('jsonc-parser');
    const errors: Parameters<typeof parse>[1] = [];
    const options = { disallowComments: !comments, allowTrailingComma: comments, allowEmptyContent: comments };
    const value: unknown = parse(text, errors, options);
    const [first] = errors;
    if (!first && comments) return value;
    const before = text.slice(0, first?.offset ?? 0).split('\n');
    const cause = first ? printParseErrorCode(first.error).replace(/\B[A-Z]/g, ' $&') : toError(thrown).message;
    throw new BuildError(`This is not valid JSON: ${cause.toLowerCase()}.`, {
      position: { file, line: before.length, column: (before.at(-1)?.length ?? 0) + 1 },
    });
  }
}

/** Reads a JSON file that a person may have saved. A syntax error names the file, line and column. */
export function readJson(path: string, options?: JsonOptions): unknown {
  return parseJson(readText(path), path, options);
}

/** Writes a file, and any missing folders, so that another process sees all of it or none. */
export function writeAtomically(path: string, data: string | Uint8Array, { mode }: { mode?: number } = {}): void {
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${basename(path).slice(0, 60)}.${Math.random().toString(36).slice(2)}.tmp`);
  try {
    writeFileSync(draft, data, { mode });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
