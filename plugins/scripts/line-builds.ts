import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Build, Invocation, Project, State } from 'tsbt';
import { hashText } from '../cache/index.ts';
import { entryStamp } from './root-build.ts';

/** How the files lay after each `build` script that has run on an invocation's present line of commands. */
const lines = new WeakMap<Invocation, Map<Project, { readonly build: Build; readonly stamp: string }>>();

const neverBuilt = new Set(['node_modules', '.git', '.turbo']);

/** Stands for every file of some projects, whether or not git ignores it, and changes when any is written. */
function stampOf(build: Build, projects: readonly Project[]): string {
  const others = new Set([build.targetRoot, ...build.projects.map(({ directory }) => directory)]);
  const stampsIn = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (neverBuilt.has(entry.name) || others.has(path)) return [];
      if (entry.isDirectory()) return stampsIn(path);
      const { size, ctimeMs, ino } = lstatSync(path);
      return `${path} ${size} ${ctimeMs} ${ino}`;
    });
  try {
    return hashText([...new Set(projects)].flatMap(({ directory }) => stampsIn(directory)).join('\0'));
  } catch {
    // Something is being deleted meanwhile, or cannot be read, so this must equal no other.
    return String(Math.random());
  }
}

/**
 * Notes that a project's `build` script has succeeded, for the commands that follow on the line.
 * @param around the projects that it may read or write
 */
export function noteBuilt(state: State, project: Project, around: readonly Project[]): void {
  const { invocation, build, remaining } = state;
  if (remaining.length === 0) return;
  const built = lines.get(invocation) ?? new Map();
  lines.set(invocation, built.set(project, { build, stamp: stampOf(build, around) }));
}

/** Whether an earlier command on the line has run a project's `build` script, and no file has changed since. */
export function isBuilt({ invocation, build, options }: State, project: Project, around: readonly Project[]): boolean {
  const last = lines.get(invocation)?.get(project);
  return last?.build === build && !options.has('force') && last.stamp === stampOf(build, around);
}

const entryStamps = new WeakMap<Invocation, ReadonlyMap<string, string>>();

/** Notes how the members' entry points lie as the root's `build` script first starts on a line. */
export function noteRootStart({ invocation, build }: State): void {
  if (!entryStamps.has(invocation))
    entryStamps.set(invocation, new Map(build.projects.map((each) => [each.id, entryStamp(each)])));
}

/** Whether a member's entry points have been written since then. */
export const isWrittenByRoot = ({ invocation }: State, member: Project): boolean =>
  (entryStamps.get(invocation)?.get(member.id) ?? entryStamp(member)) !== entryStamp(member);

/** Ends a line. By the next, what a script reads outside the build may have changed too. */
export function forgetBuilt(invocation: Invocation): void {
  lines.delete(invocation);
  entryStamps.delete(invocation);
}
