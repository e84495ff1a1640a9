import { isRecord, logLevels } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { contentHash } from '../file/tracked-file.ts';
import { folderState, linkState } from '../output/output.ts';
import { seal, unseal } from '../sealed-line.ts';
import type { Entry } from '../store/entry.ts';
import type { CacheStore, Pieces } from '../store/store.ts';

/**
 * What a shared store keeps under the name of a fingerprint: a line with the entries, newest first, and after it the
 * contents of the newest if they are small. Most restores therefore take one request.
 */
export interface Listing {
  readonly entries: readonly Entry[];
  /** The contents of the outputs of the first entry, end to end, unless they are kept under a name of their own. */
  readonly contents: Buffer | undefined;
}

/** Contents up to this size travel with the listing. */
export const largestEnclosed = 4 * 1024 * 1024;
const largestListing = 64 * 1024 * 1024;

/** Thrown for something in a shared store that must not be used. The message completes "it was refused, since". */
export class Refusal extends Error {}

/** The same pieces, but no more than `most` bytes of them. */
export async function* bounded(pieces: Pieces, most: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const piece of pieces) {
    if ((size += piece.length) > most) throw new Refusal(`it unpacks to more than ${most} bytes`);
    yield piece;
  }
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && Number(value) >= 0;
const isListOf = (value: unknown, test: (item: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every(test);
const isPair = (value: unknown): boolean => Array.isArray(value) && isText(value[0]) && isText(value[1]);

function isOutput(row: unknown): boolean {
  const [path, state, mode, size]: unknown[] = Array.isArray(row) ? row : [];
  if (!isText(path) || path.includes('\0') || !isText(state) || !isCount(mode) || !isCount(size)) return false;
  if (state === folderState || state.startsWith(linkState)) return mode === 0 && size === 0;
  const hash = contentHash(state);
  return hash !== undefined && mode > 0 && mode <= 0o777 && (size > 0 || hash === hashText(''));
}

function isEntry(value: unknown): value is Entry {
  if (!isRecord(value) || !isRecord(value['product'])) return false;
  const { id, reads, readsHash, outputs, product, valueHash } = value;
  return (
    [id, readsHash, valueHash].every(isText) &&
    isListOf(reads, isPair) &&
    isListOf(outputs, isOutput) &&
    isListOf(product['parts'], (part) => isText(part) || isCount(part)) &&
    isListOf(product['variables'], isPair)
  );
}

/** Whether data from a shared store has the shape of a task's value and log. */
export function isProduct(value: unknown): boolean {
  const isLine = (line: unknown): boolean =>
    Array.isArray(line) && logLevels.some((level) => level === line[0]) && isText(line[1]);
  return isRecord(value) && value['value'] !== undefined && isListOf(value['log'], isLine);
}

/** The size of all of an entry's outputs. */
export const sizeOf = ({ outputs }: Entry): number => outputs.reduce((sum, output) => sum + output[3], 0);

/** The listing under a name, if there is one. It throws a {@link Refusal} for anything else that it finds there. */
export async function readListing(store: Pick<CacheStore, 'get'>, name: string): Promise<Listing | undefined> {
  const pieces = await store.get(name);
  if (!pieces) return undefined;
  const all: Uint8Array[] = [];
  for await (const piece of bounded(pieces, largestListing)) all.push(piece);
  const bytes = Buffer.concat(all);
  const end = bytes.indexOf('\n');
  const head = unseal<unknown>(bytes.toString('utf8', 0, Math.max(end, 0)));
  const entries: unknown = isRecord(head) && head['name'] === name && head['entries'];
  if (!Array.isArray(entries) || !entries.every(isEntry)) throw new Refusal('it is damaged');
  return { entries, contents: end + 1 < bytes.length ? bytes.subarray(end + 1) : undefined };
}

/** Keeps a listing under a name. */
export function writeListing(store: CacheStore, name: string, { entries, contents }: Listing): Promise<void> {
  return store.put(name, [Buffer.from(`${seal({ name, entries })}\n`), ...(contents ? [contents] : [])]);
}
