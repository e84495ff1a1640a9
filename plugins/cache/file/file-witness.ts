import { absent, observationCount, trackedFile } from './tracked-file.ts';

/**
 * Tells a warm tool which of the files that it has read have been written since. Make one before the tool starts, and
 * name the files when it has ended. That costs nothing for a file that the cache has looked at before.
 */
export class FileWitness {
  readonly #observations = observationCount();
  readonly #startedAt = Date.now();
  /** When each file was last found to have been written. One that the tool may have read in another state is left out. */
  readonly #versions = new Map<string, number>();

  /** Names files or folders that the tool has read, or looked for in vain. */
  note(paths: Iterable<string>): void {
    for (const path of paths) {
      const file = trackedFile(path);
      if (file.era === 0) file.look();
      // The clock of a file system lags, and may move in whole seconds.
      const isOld = file.state !== absent && file.ctime < this.#startedAt - (file.ctime % 1000 === 0 ? 2100 : 30);
      if (file.noticedAt <= this.#observations || isOld) this.#versions.set(path, file.noticedAt);
    }
  }

  /** Whether a file may differ from what the tool read. Being written with the same content counts. */
  hasChanged(path: string): boolean {
    const file = trackedFile(path);
    file.look();
    return this.#versions.get(path) !== file.noticedAt;
  }
}
