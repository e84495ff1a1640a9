import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { isInside, type Project, type State } from 'tsbt';
import type { DeclaredScripts } from '../scripts/index.ts';
import { Configurations } from './configurations.ts';
import { noteDefinitions } from './definitions.ts';
import { Reach } from './reach.ts';
import { References, unsearched } from './references.ts';
import type { Listing, Repository } from './repository.ts';
import { noteScripts } from './scripts.ts';
import { isTsconfig, Tsconfigs } from './tsconfigs.ts';

/** All that is known of who uses what. */
export interface Survey {
  readonly reach: Reach;
  readonly references: References;
  readonly tsconfigs: Tsconfigs;
}

/** A Jest at the root takes a file in any member's `__mocks__` for the module of that name, whoever imports it. */
function noteMocks(root: string, reach: Reach, { specifiers }: References): void {
  for (const file of reach.filesFrom(root + sep)) {
    const name = /[\\/]__mocks__[\\/](.*)\.\w+$/.exec(file)?.[1]?.replaceAll(sep, '/');
    if (name === undefined) continue;
    for (const [user, named] of specifiers) if (named.has(name)) reach.use(user, reach.thingAt(file));
  }
}

/**
 * Finds every way in which a project uses another, or a file outside itself. The working tree is enough for that: a
 * reference that is new, or gone, is in a file that has changed. One that now leads nowhere is for `formerUsers`.
 */
export function takeSurvey(
  repository: Repository,
  listing: Listing,
  changed: readonly string[],
  state: State,
  scripts: DeclaredScripts,
): Survey {
  const { build } = state;
  const { projects, root } = build;
  const reach = new Reach(build, [...listing.files, ...changed]);
  const references = new References(reach, state);
  const tsconfigs = new Tsconfigs(reach, references);

  const configurations = new Configurations(build, reach, references, changed);
  configurations.noteAll(listing.files, state);

  const search = (folder: string): void => {
    for (const [file, matches] of repository.search(folder, references.patterns, unsearched))
      references.matches(file, matches, configurations.isShared(file));
    configurations.noteAliases((patterns) => repository.search(folder, patterns, unsearched));
  };
  // The rest of the repository may be far larger, so it is searched only if a change could pass through it.
  const isWide = [...changed, ...projects.map(({ directory }) => directory)].some((path) => !isInside(root, path));
  if (!isWide) search(root);
  if (isWide || reach.leavesRoot) search(repository.top);
  for (const link of listing.links) {
    if (lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink())
      references.path(reach.thingAt(link), dirname(link), readlinkSync(link));
  }
  const owned = new Map<Project, string[]>(projects.map((project) => [project, []]));
  for (const file of listing.files.filter(isTsconfig)) {
    if (reach.memberAt(file) || dirname(file) === root)
      owned.get(reach.memberAt(file) ?? build.rootProject)?.push(file);
  }
  for (const project of projects) {
    for (const dependency of project.dependencies) reach.use(project, dependency.project);
    references.manifest(project);
    tsconfigs.project(project, owned.get(project) ?? []);
  }
  for (const project of build.externalProjects)
    reach.usePrefix(project, (project.external?.build.root ?? project.directory) + sep);
  const shared = ['tsconfig.json', 'tsconfig.base.json'].map((name) => join(root, name)).filter(existsSync);
  for (const user of references.specifiers.keys()) {
    if (typeof user === 'string') for (const file of shared) tsconfigs.aliases(user, file);
  }
  if (/\bjest\b/.test(JSON.stringify(build.rootProject.manifest ?? {}))) noteMocks(root, reach, references);
  noteDefinitions(build, reach, references);
  noteScripts(build, scripts, changed, { reach, references });
  return { reach, references, tsconfigs };
}
