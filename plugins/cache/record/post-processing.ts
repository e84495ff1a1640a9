import { isWrittenSince } from '../file/file-clock.ts';
import type { FileTime } from '../file/stamp.ts';
import type { Places } from '../fingerprint/places.ts';
import { hasContent, holds } from '../output/provenance.ts';
import type { RunRecord } from './record.ts';

/**
 * A record with a note of the outputs that have been rewritten since a script started, as the second step of
 * `tsc && tsc-alias` does, or `undefined` if it has nothing to add. They are not as the task left them, but are no edits.
 */
export function withPostProcessing(record: RunRecord, since: FileTime, places: Places): RunRecord | undefined {
  const rewritten = record.outputs
    .filter(({ file, state }) => !holds(file, state) && hasContent(file) && isWrittenSince(file, since))
    .map(({ file }) => [places.pathOf(file), file.state] as const)
    .filter(([path, state]) => record.postProcessed?.[path] !== state);
  if (rewritten.length === 0) return undefined;
  return { ...record, postProcessed: { ...record.postProcessed, ...Object.fromEntries(rewritten) } };
}
