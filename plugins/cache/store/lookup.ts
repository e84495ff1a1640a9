import { trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import type { Output } from '../output/output.ts';
import type { Standing } from '../reason/difference.ts';
import type { RunRecord } from '../record/record.ts';
import { readEntries, type Entry } from './entry.ts';
import type { CacheStore } from './store.ts';

/** A stored result that holds here, with this machine's paths. */
export interface Match extends Pick<Entry, 'id' | 'product' | 'hasInfo' | 'valueHash' | 'readsHash'> {
  readonly reads: RunRecord['reads'];
  readonly outputs: readonly Output[];
}

/** The newest result in a store that a task may take in place of running. `name` is that of its fingerprint. */
export async function findMatch(store: CacheStore, name: string, standing: Standing): Promise<Match | undefined> {
  const { survey, last, fingerprint } = standing;
  const { places, state } = survey;
  if (state.options.has('force') || fingerprint.untracked || last?.distrusted === name) return undefined;
  const fileAt = (path: string): TrackedFile => trackedFile(places.localPath(path));
  for (const entry of await readEntries(store, name)) {
    const isKnown = last?.readsHash === entry.readsHash;
    const reads = isKnown ? last.reads : new Map(entry.reads.map(([path, was]) => [fileAt(path), was]));
    if (!survey.stillHas(reads) || survey.masker.changed(entry.product).length > 0) continue;
    const outputs =
      last?.entryId === entry.id
        ? last.outputs
        : entry.outputs.map(([path, state, mode, size]) => ({ file: fileAt(path), state, mode, size }));
    // Here the file is an input, and nothing may overwrite that.
    if (!outputs.some(({ file }) => fingerprint.files.has(file))) return { ...entry, outputs, reads };
  }
  return undefined;
}
