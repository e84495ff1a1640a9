import { BuildError, isInside, toError } from 'tsbt';
import type { GitView } from '../../../toolkit/git/git-view.ts';
import { isReplaceable, isUsers, type Provenance } from '../../../toolkit/files/ownership.ts';
import type { TrackedFile } from '../file/tracked-file.ts';
import type { Standing } from '../reason/difference.ts';
import { unknownState } from '../record/intent.ts';
import { provenanceIn } from '../record/recorded-outputs.ts';
import type { OutputGlobs } from './output-globs.ts';
import { folderState, type Output } from './output.ts';
import { hasContent, holds, Origins } from './provenance.ts';
import { gitViewOf, Rescue } from './rescue.ts';
import { Territory } from './territory.ts';

/** What lies where a task writes: which of it the task may delete or replace, and of which a copy is kept first. */
export class EarlierOutputs {
  readonly rescue: Rescue;
  readonly #standing: Standing;
  readonly #globs: OutputGlobs;
  readonly #origins: Origins;
  readonly #deletedAsLeft = new Set<TrackedFile>();
  #byAnyTask: ((file: TrackedFile) => Provenance | undefined) | undefined;

  constructor(standing: Standing, globs: OutputGlobs) {
    const { last, fingerprint, survey } = standing;
    this.#standing = standing;
    this.#globs = globs;
    this.#origins = new Origins(last, survey.state.build, survey.places, () => [
      ...(last?.files.keys() ?? []),
      ...fingerprint.files.keys(),
    ]);
    this.rescue = new Rescue(survey.state);
  }

  get #git(): GitView {
    return gitViewOf(this.#standing.survey.state.build);
  }

  /** What the task is recorded to have left at a path. */
  recordedAt(file: TrackedFile): Output | undefined {
    return this.#origins.outputAt(file);
  }

  /** Where a file comes from, as it is now. */
  provenanceOf(file: TrackedFile): Provenance {
    const { subject, values, fingerprint, survey } = this.#standing;
    const { options, project, isScript } = subject;
    const { path } = file;
    if (isInside(survey.places.targetRoot, path)) return { path, authorship: 'own', isEdited: false };
    const own = this.#origins.of(file);
    // Two tasks may take turns at one path.
    const other = own.isEdited ? (this.#byAnyTask ??= provenanceIn(survey.state.build, project))(file) : undefined;
    const isDeclared = (): boolean =>
      this.#globs.has(path) || (options.mayWrite ? options.mayWrite(path, values) : this.#globs.isEmpty);
    return {
      ...(other && !other.isEdited ? other : own),
      isScript,
      isAmongSources: () => fingerprint.ownOutputs.has(file) || !isDeclared() || own.isAmongSources?.() === true,
    };
  }

  /** Whether a file is somebody's to keep, although the task writes there. */
  isUsers(file: TrackedFile): boolean {
    return isUsers(this.provenanceOf(file), this.#git);
  }

  /** Of the recorded outputs that pass a test, the ones that are still the task's to delete. */
  removable(test: (output: Output) => boolean): Output[] {
    const { last, survey } = this.#standing;
    return (last?.outputs ?? []).filter(
      (output) =>
        test(output) && !survey.ownerOf(output.file) && (output.state === folderState || !this.isUsers(output.file)),
    );
  }

  /** The files that would lose their content if some outputs were put in place. */
  #displacedBy(outputs: readonly Output[]): TrackedFile[] {
    return outputs.filter(({ file, state }) => hasContent(file) && !holds(file, state)).map(({ file }) => file);
  }

  /** Whether a stored result may be put in place. If it would replace somebody's file, which the task may read, that runs. */
  mayBeReplacedBy(outputs: readonly Output[]): boolean {
    return this.#displacedBy(outputs).every((file) => isReplaceable(this.provenanceOf(file), this.#git));
  }

  /** Keeps the copies that are needed before some outputs are put in place. */
  makeWayFor(outputs: readonly Output[]): void {
    this.keepCopies('unlinking', this.#displacedBy(outputs));
  }

  /** Keeps the copies that are needed before some files are deleted or overwritten. */
  keepCopies(action: 'unlinking' | 'writing', files: readonly TrackedFile[]): void {
    this.rescue.before(
      action,
      files.filter(hasContent).map((file) => this.provenanceOf(file)),
    );
  }

  /** Deletes some that are `removable`, and the folders that this leaves empty, up to but not including `limits`. */
  remove(outputs: readonly Output[], limits: readonly string[] = []): void {
    if (outputs.length === 0) return;
    const { subject, survey } = this.#standing;
    const territory = new Territory(survey.places.root);
    this.keepCopies(
      'unlinking',
      outputs.map(({ file }) => file).filter(({ path }) => territory.has(path)),
    );
    try {
      territory.remove(outputs, [subject.project.directory, ...limits]);
    } catch (cause) {
      throw new BuildError(`Cannot delete an earlier output: ${toError(cause).message}`, { cause });
    }
  }

  /** Deletes those that pass a test. One that the body is given as an input stays: it may have become a source. */
  removeWhere(test: (output: Output) => boolean): void {
    const { ownOutputs } = this.#standing.fingerprint;
    const outputs = this.removable((output) => test(output) && !ownOutputs.has(output.file));
    for (const { file, state } of outputs) if (holds(file, state)) this.#deletedAsLeft.add(file);
    this.remove(outputs, this.#globs.bases);
  }

  /** Notes what a body has written. A deleted output that is there again was the task's after all. */
  writtenAgain(outputs: readonly Output[]): void {
    for (const { file } of outputs) {
      if (this.#deletedAsLeft.has(file)) this.rescue.withdraw(file.path);
      else if (this.recordedAt(file)?.state === unknownState) this.rescue.leaveUnmentioned(file.path);
    }
  }
}
