import { BuildError, toError } from 'tsbt';
import type { Standing } from '../reason/difference.ts';
import { adoptedAmong, isBlank } from './adoption.ts';
import type { OutputGlobs } from './output-globs.ts';
import { isIntact, type Output } from './output.ts';
import { rescueEdited } from './rescue.ts';
import { Territory } from './territory.ts';

/** What a task is recorded to have written before, and has to clear away. */
export class EarlierOutputs {
  /** The paths of those that had been edited when they were deleted, and of which a copy was kept. */
  readonly rescued: string[] = [];
  readonly #standing: Standing;
  readonly #globs: OutputGlobs;

  constructor(standing: Standing, globs: OutputGlobs) {
    this.#standing = standing;
    this.#globs = globs;
  }

  /** Of those that pass a test, the ones that are still the task's to delete. */
  removable(test: (output: Output) => boolean): Output[] {
    const { subject, values, last, survey } = this.#standing;
    const { options } = subject;
    const isDeclared = (path: string): boolean =>
      this.#globs.has(path) || (options.mayWrite ? options.mayWrite(path, values) : this.#globs.isEmpty);
    // One that is no longer declared and has been edited since is now somebody's source.
    const isAdopted = (output: Output): boolean =>
      !isDeclared(output.file.path) && !isIntact(output, survey.places) && !isBlank(output.file);
    const own = (last?.outputs ?? []).filter((each) => test(each) && !survey.ownerOf(each.file) && !isAdopted(each));
    const adopted = last && adoptedAmong(own, last.files, survey.places);
    return own.filter(({ file }) => !adopted?.has(file) || this.#globs.names(file.path));
  }

  /** Deletes some that are `removable`, and the folders that this leaves empty, up to but not including `limits`. */
  remove(outputs: readonly Output[], limits: readonly string[] = []): void {
    if (outputs.length === 0) return;
    const { subject, survey } = this.#standing;
    this.rescued.push(...rescueEdited(outputs, survey.state));
    try {
      new Territory(survey.places.root).remove(outputs, [subject.project.directory, ...limits]);
    } catch (cause) {
      throw new BuildError(`Cannot delete an earlier output: ${toError(cause).message}`, { cause });
    }
  }

  /** Deletes those that pass a test. One that the body is given as an input stays: it may have become a source. */
  removeWhere(test: (output: Output) => boolean): void {
    const { ownOutputs } = this.#standing.fingerprint;
    this.remove(
      this.removable((output) => test(output) && !ownOutputs.has(output.file)),
      this.#globs.bases,
    );
  }
}
