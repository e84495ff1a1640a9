import { isUtf8 } from 'node:buffer';
import { closeSync, existsSync, fstatSync, mkdirSync, openSync, readFileSync, realpathSync } from 'node:fs';
import { renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { BuildError, toError } from '../error/build-error.ts';
import { decodeText, encodeLike, encodingOf } from './encoding.ts';
import { library } from './library.ts';
import { deepestNesting, nestsOver, tooDeep } from './nesting.ts';

/** Whether a value is an object with named fields: not `null`, and no array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Far more than any lockfile has, and far less than a string can hold. */
const mostMegabytes = 128;

/** Reads a file that a person may have saved; see {@link decodeText}. One of over 128 MB is refused. */
export function readText(path: string): string {
  const descriptor = openSync(path, 'r');
  try {
    if (fstatSync(descriptor).size <= mostMegabytes * 2 ** 20) return decodeText(readFileSync(descriptor));
  } finally {
    closeSync(descriptor);
  }
  throw new BuildError(`This file is over ${mostMegabytes} MB, too large to read as text.`, {
    position: { file: path },
  });
}

/** Refuses the first of some files that exists and is UTF-16, before `reader`, which knows only UTF-8, misreads it. */
export function requireUtf8(paths: Iterable<string>, reader: string): void {
  for (const file of paths) {
    if (!statSync(file, { throwIfNoEntry: false })?.isFile() || encodingOf(readFileSync(file)) === 'utf-8') continue;
    throw new BuildError(`This file is UTF-16, which ${reader} cannot read.`, {
      position: { file },
      hint: 'Save it as UTF-8.',
    });
  }
}

/** How strictly JSON is read. */
export interface JsonOptions {
  /** Accept comments and trailing commas, as in a `tsconfig.json`. */
  readonly comments?: boolean;
}

/** The slow parser, for a text that has comments or a mistake. `refusal` is what the quick one threw. */
function parseSlowly(text: string, file: string, comments: boolean, refusal: unknown): unknown {
  const { parse, printParseErrorCode } = library('jsonc-parser');
  const errors: Parameters<typeof parse>[1] = [];
  const options = { disallowComments: !comments, allowTrailingComma: comments, allowEmptyContent: comments };
  let value: unknown;
  try {
    value = parse(text, errors, options);
  } catch (error) {
    throw error instanceof RangeError ? tooDeep(file) : error;
  }
  const [first] = errors;
  if (!first && comments) return value;
  const before = text.slice(0, first?.offset ?? 0).split('\n');
  const cause = first ? printParseErrorCode(first.error).replace(/\B[A-Z]/g, ' $&') : toError(refusal).message;
  throw new BuildError(`This is not valid JSON: ${cause.toLowerCase()}.`, {
    position: { file, line: before.length, column: (before.at(-1)?.length ?? 0) + 1 },
  });
}

/** Parses the text of `file`. A syntax error names the file, line and column. */
export function parseJson(text: string, file: string, { comments = false }: JsonOptions = {}): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (refusal) {
    value = parseSlowly(text, file, comments, refusal);
  }
  if (text.length > 2 * deepestNesting && nestsOver(value)) throw tooDeep(file);
  return value;
}

/** Reads a JSON file that a person may have saved. A syntax error names the file, line and column. */
export function readJson(path: string, options?: JsonOptions): unknown {
  return parseJson(readText(path), path, options);
}

/** How a file is written. */
export interface WriteOptions {
  /** Its permissions, less those of the umask. */
  readonly mode?: number;
  /** Leave it untouched if it already holds exactly this. */
  readonly unlessSame?: boolean;
}

/** Writes a file, and any missing folders, so that another process sees all of it or none. */
export function writeAtomically(
  path: string,
  data: string | Uint8Array,
  { mode, unlessSame }: WriteOptions = {},
): void {
  if (unlessSame && existsSync(path) && readFileSync(path).equals(Buffer.from(data))) return;
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${basename(path).slice(0, 60)}.${Math.random().toString(36).slice(2)}.tmp`);
  try {
    writeFileSync(draft, data, { mode });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    // Node.js names no file when it is the writing that fails.
    if (error instanceof Error && !('path' in error)) error.message += ` '${path}'`;
    throw error;
  }
}

/** Replaces the text of a person's file, or creates it. It keeps its encoding, line ends and mode, and stays a link. */
export function rewriteText(path: string, text: string): void {
  if (!existsSync(path)) return writeAtomically(path, text);
  const original = readFileSync(path);
  if (encodingOf(original) === 'utf-8' && !isUtf8(original)) {
    throw new BuildError('This file is neither UTF-8 nor UTF-16, so editing it would garble it.', {
      position: { file: path },
      hint: 'Save it as UTF-8.',
    });
  }
  const bytes = encodeLike(original, text);
  if (!bytes.equals(original)) writeAtomically(realpathSync(path), bytes, { mode: statSync(path).mode });
}
