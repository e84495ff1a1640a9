import { lstatSync } from 'node:fs';
import { isInside } from 'tsbt';
import type { Authorship } from '../../../toolkit/files/ownership.ts';
import { statIfPresent, type FileTime } from '../file/stamp.ts';
import { trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import type { Standing } from '../reason/difference.ts';
import type { EarlierOutputs } from './earlier-outputs.ts';
import type { OutputGlobs } from './output-globs.ts';
import { folderState, type Output } from './output.ts';
import { holds } from './provenance.ts';
import { gitViewOf } from './rescue.ts';

/** How a body has told of an output: it gave the content, it named the file, or neither. */
export type Mention = 'content' | 'name' | 'none';

/** Tells how sure it is that one run of a body wrote each of its outputs. Make it just before the body starts. */
export class Attribution {
  /** What the globs matched before the body ran, and is not the task's alone. */
  readonly strangers = new Set<TrackedFile>();
  readonly #standing: Standing;
  readonly #globs: OutputGlobs;
  readonly #earlier: EarlierOutputs;
  /** The state of each file that the globs matched before the body ran. */
  readonly #before = new Map<TrackedFile, string>();
  /** The recorded outputs that had been edited by then, whether or not the globs match them. */
  readonly #wasEdited = new Set<TrackedFile>();

  constructor(standing: Standing, globs: OutputGlobs, earlier: EarlierOutputs) {
    this.#standing = standing;
    this.#globs = globs;
    this.#earlier = earlier;
    for (const file of globs.scan().map(trackedFile)) {
      file.look();
      this.#before.set(file, file.state);
      if (!earlier.recordedAt(file) || earlier.provenanceOf(file).isEdited || earlier.isUsers(file))
        this.strangers.add(file);
    }
    if (this.#isByTsbt) earlier.keepCopies('writing', [...this.strangers]);
    else
      for (const { file } of standing.last?.outputs ?? [])
        if (earlier.provenanceOf(file).isEdited) this.#wasEdited.add(file);
  }

  /** Whether it is tsbt that writes the files, and so answers for what they replace. */
  get #isByTsbt(): boolean {
    return this.#standing.subject.isBuiltIn && !this.#standing.subject.isScript;
  }

  #isTracked({ path }: TrackedFile): boolean {
    return gitViewOf(this.#standing.survey.state.build).isTracked(path);
  }

  /** The authorship of a file that the body has left. */
  of({ file, state }: Output, mention: Mention, startedAt: FileTime): Authorship {
    const recorded = this.#earlier.recordedAt(file);
    const isOurs = state === folderState || isInside(this.#standing.survey.places.targetRoot, file.path);
    if (isOurs || mention === 'content' || this.#isByTsbt) return 'own';
    const wasPresumed = recorded?.authorship === 'presumed' && !this.#wasEdited.has(file);
    // A stranger is among the outputs only if it was written, and nobody else writes the same content anew.
    if (wasPresumed && this.strangers.has(file) && !this.#isTracked(file))
      return holds(file, recorded.state) ? 'own' : 'presumed';
    if (this.strangers.has(file)) return 'shared';
    const born = this.#globs.has(file.path) ? undefined : statIfPresent(lstatSync, file.path)?.birthtimeMs;
    const wasThere = this.#before.has(file) || (born !== undefined && born > 0 && born < startedAt.time);
    if (!wasThere) return recorded || mention === 'name' || this.#globs.names(file.path) ? 'own' : 'presumed';
    if (!recorded || recorded.authorship === 'shared' || this.#wasEdited.has(file)) return 'shared';
    if (mention === 'name') return 'own';
    return holds(file, recorded.state) ? (recorded.authorship ?? 'presumed') : 'presumed';
  }

  /** Takes back the copies of files that the body has left alone. Call it once those have been looked at again. */
  withdrawUnneeded(): void {
    if (!this.#isByTsbt) return;
    for (const file of this.strangers)
      if (holds(file, this.#before.get(file))) this.#earlier.rescue.withdraw(file.path);
  }
}

/** The outputs of a stored result, each with the authorship that it has here. Ask before they are put in place. */
export function attributeStored(
  outputs: readonly Output[],
  { subject }: Standing,
  globs: OutputGlobs,
  earlier: EarlierOutputs,
): Output[] {
  const isByTsbt = subject.isBuiltIn && !subject.isScript;
  const authorshipOf = ({ file, state }: Output): Authorship => {
    if (isByTsbt || state === folderState) return 'own';
    const recorded = earlier.recordedAt(file)?.authorship;
    // A file that is already right is left as it is, and so stays whose it was.
    if (holds(file, state)) return earlier.provenanceOf(file).authorship ?? 'shared';
    return recorded === 'own' || globs.names(file.path) || !globs.has(file.path) ? 'own' : 'presumed';
  };
  return outputs.map((output) => ({ ...output, authorship: authorshipOf(output) }));
}
