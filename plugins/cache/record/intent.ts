import { dirname } from 'node:path';
import { contentHash, trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import type { Places } from '../fingerprint/places.ts';
import { OutputGlobs } from '../output/output-globs.ts';
import { outputAt, type Output } from '../output/output.ts';

/**
 * What a run is about to write, noted before it does. The record that ends the run replaces this, so one that is found
 * tells what a killed run may have left. Its paths are portable.
 */
export interface Intent {
  readonly key: string;
  readonly project: string;
  /** Outputs, each with the state that it is to have. */
  readonly files: readonly (readonly [path: string, state: string])[];
  /** For a body that writes by itself: where it may. */
  readonly area?: Area | undefined;
}

/** Where a task's declared outputs lie. */
export interface Area {
  /** What the globs start from. */
  readonly directory: string;
  readonly globs: readonly string[];
  /** What the globs matched before the run, and is not the task's. */
  readonly strangers: readonly string[];
  /** The folders of the task's inputs, where a new file may be a source. */
  readonly sourceFolders: readonly string[];
}

/** The state of an output of which only the path is known. No file has it, so it counts as one that has been edited. */
export const unknownState = 'unknown';

function appearedIn(
  { directory, globs, strangers, sourceFolders }: Area,
  places: Places,
  target: string,
): TrackedFile[] {
  const scope = { root: places.root, targetRoot: places.targetRoot, target, directory: places.localPath(directory) };
  const others = new Set([...strangers, ...sourceFolders].map((path) => places.localPath(path)));
  const local = globs.map((glob) => places.localText(glob));
  return new OutputGlobs(local, scope)
    .scan()
    .filter((path) => !others.has(path) && !others.has(dirname(path)))
    .map(trackedFile);
}

/** The outputs that there may be after runs that did not end, given those from before. `target` is their project's. */
export function outputsAfter(
  intents: readonly Intent[],
  before: readonly Output[],
  places: Places,
  target: string,
): Output[] {
  const outputs = new Map(before.map((output) => [output.file, output]));
  const add = (file: TrackedFile, state: string): void => {
    file.look();
    const isAsMeant = contentHash(state) !== undefined && contentHash(state) === contentHash(file.state);
    const written = isAsMeant ? outputAt(file, places) : undefined;
    const earlier = outputs.get(file);
    const authorship = earlier?.authorship ?? 'own';
    outputs.set(file, written ? { ...written, authorship } : (earlier ?? { file, state, mode: 0, size: 0 }));
  };
  for (const { files, area } of intents) {
    for (const [path, state] of files) add(trackedFile(places.localPath(path)), state);
    for (const file of area ? appearedIn(area, places, target) : []) add(file, unknownState);
  }
  return [...outputs.values()];
}
