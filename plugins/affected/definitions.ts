import { isAbsolute } from 'node:path';
import { inputsOf, isComputation, isRecord, walk, type Build, type Node, type Origin } from 'tsbt';
import { everything, type Reach, type Thing } from './reach.ts';
import type { References } from './references.ts';

const isBuiltIn = (origin: Origin): boolean => (typeof origin === 'string' ? origin === 'kernel' : origin.builtIn);

/** The texts in a setting's value that may be paths out of a project. */
function pathsIn(value: unknown, depth = 3): string[] {
  if (typeof value === 'string') return isAbsolute(value) || /^\.\.(\/|$)/.test(value) ? [value] : [];
  if (depth === 0 || isComputation(value) || (isRecord(value) && 'axis' in value)) return [];
  return Array.isArray(value) || isRecord(value)
    ? Object.values(value).flatMap((each) => pathsIn(each, depth - 1))
    : [];
}

/** Notes what the build's own definitions and its plugins' read: other projects' keys, and paths. */
export function noteDefinitions(build: Build, reach: Reach, references: References): void {
  for (const [file, { imports }] of build.modules) {
    // The rest of a member that is a plugin may be what that plugin reads when it runs.
    for (const each of [file, ...imports]) reach.use(everything, reach.thingAt(each));
  }
  for (const entry of build.graph.entries.all) {
    if (entry.definitions.every(({ origin }) => isBuiltIn(origin))) continue;
    const project = build.findProject(entry.scope.project);
    // A task of the whole build runs once, and as a rule because the root is affected, which it nearly always is.
    const user: Thing = project ?? (entry.key.kind === 'setting' || entry.isRead ? everything : build.rootProject);
    const folders = project ? [project.directory] : [build.root];
    const isOwn = ({ owner }: Node): boolean => entry.definitions.includes(owner);
    const leave = (node: Node): void => {
      const other = build.findProject(node.owner.scope.project);
      // The root holds every change, and its settings are made of files that every project uses anyway.
      if (other && !(other.isRoot && node.kind === 'setting')) reach.use(user, other);
      if (!isOwn(node) || isBuiltIn(node.owner.origin)) return;
      const isGiven = node.kind === 'setting' && (!node.parent || node.parent.recipe.type === 'files');
      const globs = node.recipe.type === 'files' ? node.recipe.globs.filter((glob) => !glob.startsWith('!')) : [];
      for (const path of [...globs, ...(isGiven ? pathsIn(node.value) : [])]) {
        if (project || isAbsolute(path) || !isGiven) for (const folder of folders) references.path(user, folder, path);
        // A setting of the whole build is read in each project, and means a path from there.
        else for (const each of build.projects) references.path(each, each.directory, path);
      }
    };
    walk([build.graph.nodeOf(entry)], (node) => (isOwn(node) ? inputsOf(node) : []), { leave });
  }
}
