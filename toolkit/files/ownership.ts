// The one place that decides whether a file in a workspace may be deleted or overwritten. A user's bytes are never lost:
// a file goes only if it holds exactly what a task wrote, or once a copy of it is kept.
import type { GitView } from '../git/git-view.ts';

/**
 * How sure it is that a task wrote an output.
 * - `own`: the task named the file, or wrote it again after it had been deleted.
 * - `presumed`: it appeared among the declared outputs while the task ran, so somebody else may have saved it.
 * - `shared`: it was there before and the task changed it in place, so a part of it may be somebody's work.
 */
export type Authorship = 'own' | 'presumed' | 'shared';

/** What is known of the origin of a file. */
export interface Provenance {
  readonly path: string;
  /** It is `undefined` where no task is recorded to have written the path. */
  readonly authorship: Authorship | undefined;
  /** Whether the file holds anything other than what a task left there. */
  readonly isEdited: boolean;
  /** Whether the task is a script. Nothing says that one writes its outputs without reading them first. */
  readonly isScript?: boolean;
  /** Whether the file lies among the task's inputs, or where the task no longer writes. */
  readonly isAmongSources?: () => boolean;
  /** Whether git ignores some of the task's other outputs. */
  readonly hasIgnoredSiblings?: () => boolean;
}

/**
 * Whether a file is somebody's to keep, although a task has it among its outputs. It is not deleted, before the task
 * runs or after, and only the task itself may write to it.
 */
export function isUsers(file: Provenance, git: GitView): boolean {
  const { path, authorship, isEdited } = file;
  if (authorship === 'shared' || (file.isScript && git.isTracked(path))) return true;
  if (isEdited) return file.isAmongSources?.() === true || (git.isInRepository(path) && !git.isIgnored(path, false));
  // Where the ignore rules list a task's outputs, a file that they leave out is hardly one of those.
  return authorship === 'presumed' && file.hasIgnoredSiblings?.() === true && !git.isIgnored(path, false);
}

/**
 * Whether a restore may replace a file, or `clean` delete it. Beyond those that are nobody's, that holds for what a task
 * has rewritten in an ignored folder, or output that another command once left there could never be cleared.
 */
export function isReplaceable(file: Provenance, git: GitView): boolean {
  return (file.authorship === 'shared' && !file.isEdited && git.isIgnored(file.path, false)) || !isUsers(file, git);
}

/** Whether a copy must be kept of a file before it is deleted or overwritten. */
export function needsCopy({ path, authorship, isEdited }: Provenance, git: GitView): boolean {
  if (isEdited) return true;
  return authorship === 'presumed' ? !git.isIgnored(path, false) : authorship !== 'own';
}
