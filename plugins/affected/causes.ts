import { existsSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { globMatcher, isInside, readText, relativePath, ThisBuild, toError, type Project, type State } from 'tsbt';
import { packageManager } from '../workspace/index.ts';
import { catalogUsers } from './catalogs.ts';
import { unsharedFiles } from './keys.ts';
import { compareTrees } from './lockfile/difference.ts';
import { formats } from './lockfile/formats.ts';
import { formerUsers } from './manifests.ts';
import { everything, type Thing } from './reach.ts';
import type { Repository } from './repository.ts';
import type { Survey } from './survey.ts';
import { isTsconfig } from './tsconfigs.ts';

/** Things that have changed by themselves, each with how. */
type Causes = [Thing, string][];

/** A file's text at the base, and now. */
type Versions = readonly [before: string, after: string];

const asUser = (project: Project): Thing => (project.isRoot ? everything : project);

function lockfileCauses(
  name: string,
  [before, after]: Versions,
  { references }: Survey,
  { build }: State,
): Causes | undefined {
  const byFolder = new Map(build.projects.map((project) => [relativePath(build.root, project.directory), project]));
  const manifests = new Map([...byFolder].flatMap(([folder, { manifest }]) => (manifest ? [[folder, manifest]] : [])));
  const read = formats[name];
  const difference = read && compareTrees(read(before, manifests), read(after, manifests));
  if (!difference) return undefined;
  const causes: Causes = [];
  for (const [folder, dependency] of difference.importers) {
    const project = byFolder.get(folder);
    if (project) causes.push([asUser(project), `${name} changes ${dependency}, or what that needs`]);
  }
  // pnpm hoists nothing into a member's reach, unless it is told to.
  const hoists = (file: string): boolean => existsSync(file) && /hoist/i.test(readText(file));
  if (name.startsWith('pnpm') && !['.npmrc', 'pnpm-workspace.yaml'].some((file) => hoists(join(build.root, file))))
    return causes;
  for (const changed of difference.names) {
    const users = [changed, changed.replace(/^@types\/.*/, '@types/*')].flatMap((each) => [
      ...(references.undeclared.get(each) ?? []),
    ]);
    for (const user of users) causes.push([user, `${name} changes ${changed}, which is used without being declared`]);
  }
  return causes;
}

/** Whom a change reaches in the files that are read for their content. `undefined` if it may be anyone. */
function contentCauses(file: string, versions: Versions, survey: Survey, state: State): Causes | undefined {
  try {
    if (basename(file) !== 'pnpm-workspace.yaml') return lockfileCauses(basename(file), versions, survey, state);
    return catalogUsers(...versions, state.build.projects)?.map((project) => [asUser(project), 'its catalog changed']);
  } catch (error) {
    state.log.debug(`${basename(file)} cannot be compared: ${toError(error).message}`);
    return undefined;
  }
}

/** What the changed files are changes of. */
export function findCauses(
  changed: readonly string[],
  { repository, commits }: { readonly repository: Repository; readonly commits: readonly string[] },
  survey: Survey,
  state: State,
): Map<Thing, string> {
  const { root, projects } = state.build;
  const { reach, references, tsconfigs } = survey;
  const isUnshared = globMatcher(state.get(unsharedFiles.in(ThisBuild)));
  const understood = [state.get(packageManager.in(ThisBuild).optional)?.lockfile, join(root, 'pnpm-workspace.yaml')];
  const causes = new Map<Thing, string>();
  const add = ([thing, cause]: Causes[number]): void => void causes.set(thing, causes.get(thing) ?? cause);

  for (const file of changed) {
    const cause = `${relativePath(root, file)} changed`;
    add([reach.thingAt(file), cause]);
    if (reach.memberAt(file)) {
      for (const commit of basename(file) === 'package.json' ? commits : []) {
        const before = repository.textAt(commit, file);
        for (const user of before ? formerUsers(file, before, projects, references) : []) add([user, cause]);
      }
      continue;
    }
    const isAbove = !isInside(root, file);
    // Of what lies outside the build, tools find by themselves only the files in the folders above it.
    if (isAbove && !root.startsWith(dirname(file) + sep)) continue;
    if (isUnshared(isAbove ? basename(file) : relativePath(root, file))) continue;
    if (isTsconfig(file) && tsconfigs.reached.has(file)) continue;
    const narrowed = commits.map((commit) => {
      const before = understood.includes(file) && existsSync(file) ? repository.textAt(commit, file) : undefined;
      return before === undefined ? undefined : contentCauses(file, [before, readText(file)], survey, state);
    });
    for (const each of narrowed) (each ?? [[everything, cause] satisfies Causes[number]]).forEach(add);
  }
  for (const project of projects) {
    if (!reach.has(project.directory + sep)) add([project, 'git knows none of its files']);
  }
  for (const project of state.build.externalProjects) {
    const folder = project.external?.build.root ?? project.directory;
    if (!reach.has(folder + sep)) add([project, `git knows none of the files of ${project.id}`]);
  }
  return causes;
}
