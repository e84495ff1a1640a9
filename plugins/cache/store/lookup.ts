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

/** Whether a task may take any stored result in place of running. `name` is that of its fingerprint. */
export function mayRestore(name: string, { survey, last, fingerprint }: Standing): boolean {
  return !survey.state.options.has('force') && !fingerprint.untracked && last?.distrusted !== name;
}

/** The newest result in a store that a task may take in place of running. `name` is that of its fingerprint. */
export async function findMatch(store: CacheStore, name: string, standing: Standing): Promise<Match | undefined> {
  return mayRestore(name, standing) ? matchAmong(await readEntries(store, name), standing) : undefined;
}

/** The first of some entries that holds here. */
export function matchAmong(entries: readonly Entry[], { survey, last, fingerprint }: Standing): Match | undefined {
  const { places } = survey;
  const fileAt = (path: string): TrackedFile => trackedFile(places.localPath(path));
  for (const entry of entries) {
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
