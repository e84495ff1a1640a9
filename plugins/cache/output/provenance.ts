import { dirname } from 'node:path';
import type { Build } from 'tsbt';
import type { Provenance } from '../../../toolkit/files/ownership.ts';
import { contentHash, unreadable, type TrackedFile } from '../file/tracked-file.ts';
import type { Places } from '../fingerprint/places.ts';
import type { RunRecord } from '../record/record.ts';
import type { Output } from './output.ts';
import { gitViewOf } from './rescue.ts';

/** Whether a path holds bytes to lose. A link does not, nor does the empty file that a killed run leaves. */
export function hasContent(file: TrackedFile): boolean {
  const state = file.ownState();
  return file.link === undefined && (state === unreadable || (file.size > 0 && contentHash(state) !== undefined));
}

/** Whether a file has the content of a state, whatever its mode. */
export function holds(file: TrackedFile, state: string | undefined): boolean {
  const now = file.ownState();
  return now === state || (contentHash(now) !== undefined && contentHash(now) === contentHash(state ?? ''));
}

/** What one task's record says of the origins of files. */
export class Origins {
  readonly #record: RunRecord | undefined;
  readonly #build: Build;
  readonly #places: Places;
  readonly #inputs: () => Iterable<TrackedFile>;
  #outputs: Map<TrackedFile, Output> | undefined;
  #sourceFolders: Set<string> | undefined;
  #hasIgnored: boolean | undefined;

  /** @param inputs gives the task's input files, if there are later ones than the record's */
  constructor(record: RunRecord | undefined, build: Build, places: Places, inputs?: () => Iterable<TrackedFile>) {
    this.#record = record;
    this.#build = build;
    this.#places = places;
    this.#inputs = inputs ?? (() => record?.files.keys() ?? []);
  }

  /** The record's output at a path. */
  outputAt(file: TrackedFile): Output | undefined {
    return (this.#outputs ??= new Map(this.#record?.outputs.map((output) => [output.file, output]))).get(file);
  }

  /** The provenance of a file as it is now. */
  of(file: TrackedFile): Provenance {
    const { path } = file;
    const output = this.outputAt(file);
    const isAsLeft = holds(file, output?.state);
    const isPostProcessed = !isAsLeft && holds(file, this.#record?.postProcessed?.[this.#places.pathOf(file)]);
    // A record of an earlier release does not say how it knows.
    const recorded = output && (output.authorship ?? 'presumed');
    return {
      path,
      authorship: isPostProcessed && recorded === 'own' ? 'presumed' : recorded,
      isEdited: !isAsLeft && !isPostProcessed && hasContent(file),
      isAmongSources: () => {
        this.#sourceFolders ??= new Set(Array.from(this.#inputs(), (input) => dirname(input.path)));
        return this.#sourceFolders.has(dirname(path));
      },
      hasIgnoredSiblings: () => {
        const git = gitViewOf(this.#build);
        const isIgnored = ({ file: other }: Output): boolean =>
          !other.path.startsWith(this.#build.targetRoot) && git.isIgnored(other.path, false);
        return (this.#hasIgnored ??= this.#record?.outputs.some(isIgnored) === true);
      },
    };
  }
}
