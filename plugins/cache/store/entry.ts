import { closeSync, openSync, rmSync } from 'node:fs';
import { Hasher, hashPieces, hashText } from '../file/hash.ts';
import { readPieces, writePieces } from '../file/pieces.ts';
import { contentHash, type TrackedFile } from '../file/tracked-file.ts';
import type { Masked } from '../fingerprint/masking.ts';
import type { Places } from '../fingerprint/places.ts';
import type { Output } from '../output/output.ts';
import { seal, unseal } from '../sealed-line.ts';
import type { CacheStore, Pieces } from './store.ts';

/** One stored result of a task. Its paths are portable. */
export interface Entry {
  /** A hash of all the rest. */
  readonly id: string;
  /** The files that the task was found to read. The entry is good only where each has this state. */
  readonly reads: readonly (readonly [path: string, state: string])[];
  readonly readsHash: string;
  readonly outputs: readonly (readonly [path: string, state: string, mode: number, size: number])[];
  /** Its value and log. */
  readonly product: Masked;
  /** Whether the log has more than warnings and errors. */
  readonly hasInfo: boolean;
  readonly valueHash: string;
}

/** The entry for what a task has read, written and given. */
export function entryOf(
  files: { readonly reads: ReadonlyMap<TrackedFile, string>; readonly outputs: readonly Output[] },
  result: Pick<Entry, 'product' | 'hasInfo' | 'valueHash'>,
  places: Places,
): Entry {
  const reads = Array.from(files.reads, ([file, state]) => [places.pathOf(file), state] as const);
  const readsHash = hashText(JSON.stringify(reads.sort((a, b) => (a[0] < b[0] ? -1 : 1))));
  const outputs = files.outputs.map(({ file, state, mode, size }) => [places.pathOf(file), state, mode, size] as const);
  return { id: hashText(JSON.stringify([readsHash, outputs, result])), reads, readsHash, outputs, ...result };
}

/** A fingerprint has an entry for each set of files that was read, newest first, up to this many. */
const mostEntries = 8;

/** Outputs up to this size in all are held in memory between being read and being written. */
export const memoryLimit = 16 * 1024 * 1024;

async function gather(pieces: Pieces): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const piece of pieces) all.push(piece);
  return all.length === 1 && all[0] instanceof Buffer ? all[0] : Buffer.concat(all);
}

/** The entries under the name of a fingerprint. Those that are damaged are left out. */
export async function readEntries(store: CacheStore, name: string): Promise<Entry[]> {
  const pieces = await store.get(name);
  const text = pieces ? await gather(pieces).then(String, () => '') : '';
  const index = unseal<{ name: string; entries: Entry[] }>(text);
  return index?.name === name ? index.entries : [];
}

const filesAmong = (outputs: readonly Output[]): Output[] => outputs.filter(({ size }) => size > 0);

/** The name of the blob that holds the contents of some outputs end to end. It depends on those contents alone. */
const blobName = (files: readonly Pick<Output, 'state'>[]): string =>
  hashText(`blob ${files.map(({ state }) => contentHash(state)).join()}`);

/** The name of the blob with an entry's contents. */
export const blobNameOf = ({ outputs }: Entry): string =>
  blobName(outputs.flatMap(([, state, , size]) => (size > 0 ? { state } : [])));

/** The contents of outputs from disk, end to end. It throws if one is no longer as it was left. */
export function* readUnchanged(outputs: readonly Output[]): Generator<Uint8Array> {
  for (const { file, state } of filesAmong(outputs)) {
    const hasher = new Hasher();
    for (const piece of readPieces(file.path)) {
      hasher.add(piece);
      yield piece;
    }
    if (hasher.finish() !== contentHash(state)) throw new Error(`${file.path} changed while it was being stored`);
  }
}

/** The entries of a fingerprint with one more, which replaces any that holds under the same conditions. */
export function withEntry(others: readonly Entry[], entry: Entry): Entry[] {
  const conditionsOf = ({ readsHash, product }: Entry): string => JSON.stringify([readsHash, product.variables]);
  const conditions = conditionsOf(entry);
  return [entry, ...others.filter((other) => conditionsOf(other) !== conditions)].slice(0, mostEntries);
}

/**
 * Stores an entry, after the blob that it needs.
 * @param contents the contents of the outputs end to end, unless they are to be read from disk
 */
export async function writeEntry(
  store: CacheStore,
  name: string,
  entry: Entry,
  outputs: readonly Output[],
  contents: Uint8Array | undefined,
): Promise<void> {
  const files = filesAmong(outputs);
  if (files.length > 0) await store.put(blobName(files), contents ? [contents] : readUnchanged(files));
  const entries = withEntry(await readEntries(store, name), entry);
  await store.put(name, [Buffer.from(seal({ name, entries }))]);
}

/** The verified contents of some outputs. */
export interface Contents {
  /** All of them end to end, unless they are too large to hold. */
  readonly bytes: Uint8Array | undefined;
  /** Where among those an output starts. */
  startOf(output: Output): number;
  of(output: Output): Iterable<Uint8Array>;
  dispose(): void;
}

async function spool(pieces: Pieces, path: string, most: number): Promise<void> {
  const descriptor = openSync(path, 'w');
  try {
    let size = 0;
    for await (const piece of pieces) if ((size += writePieces(descriptor, [piece])) > most) break;
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Fetches the contents of outputs, and checks each against its hash. It gives `undefined` if any is missing or damaged.
 * @param scratch a file in which to keep them if they are large
 */
export async function fetchContents(
  store: Pick<CacheStore, 'get'>,
  outputs: readonly Output[],
  scratch: string,
): Promise<Contents | undefined> {
  const files = filesAmong(outputs);
  const offsets = new Map<Output, number>();
  let total = 0;
  for (const output of files) {
    offsets.set(output, total);
    total += output.size;
  }
  const pieces = total === 0 ? [] : await store.get(blobName(files));
  if (!pieces) return undefined;
  const dispose = (): void => (total > memoryLimit ? rmSync(scratch, { force: true }) : undefined);
  try {
    if (total > memoryLimit) await spool(pieces, scratch, total);
    const bytes = total > memoryLimit ? undefined : await gather(pieces);
    const startOf = (output: Output): number => offsets.get(output) ?? 0;
    const of = (output: Output): Iterable<Uint8Array> => {
      const start = startOf(output);
      return bytes ? [bytes.subarray(start, start + output.size)] : readPieces(scratch, start, start + output.size);
    };
    const hashOf = (output: Output): string => (bytes ? hashText([...of(output)][0] ?? '') : hashPieces(of(output)));
    if (files.every((output) => hashOf(output) === contentHash(output.state))) return { bytes, startOf, of, dispose };
  } catch {
    // The store lost it on the way.
  }
  dispose();
  return undefined;
}
