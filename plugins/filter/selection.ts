import { spawnSync } from 'node:child_process';
import { resolve } from 'node:path';
import { didYouMean, globMatcher, relativePath, UsageError, type Project, type State } from 'tsbt';
import { gitEnvironment } from '../../toolkit/git/working-tree.ts';
import { parseSelector, type Selector } from './selector.ts';

const folderOf = ({ directory, buildRoot }: Project): string => relativePath(buildRoot, directory) || '.';
const namesOf = ({ id, manifest }: Project): string[] => [id, manifest?.name ?? id];

/** In a name, a star also stands for the slash after a scope. */
const flat = (name: string): string => name.replaceAll('/', '\u2215');

function nameTest(glob: string): (project: Project) => boolean {
  const [isName, isFolder] = [globMatcher([flat(glob)]), globMatcher([glob.replace(/(?<=.)\/$/, '')])];
  return (project) => namesOf(project).map(flat).some(isName) || isFolder(folderOf(project));
}

function folderTest(glob: string, { build, host }: State): (project: Project) => boolean {
  const pattern = relativePath(build.root, resolve(host.cwd, glob)) || '.';
  const matches = globMatcher([pattern]);
  return (project) =>
    folderOf(project) === pattern || pattern === '**' || (!project.isRoot && matches(folderOf(project)));
}

/** The projects with a tracked file that differs from a commit. */
function changedSince(ref: string, { build, host }: State): Set<Project | undefined> {
  const args = ['diff', '--name-only', '--no-renames', '--relative', '-z', '--end-of-options', ref, '--'];
  const { status, stdout, stderr, error } = spawnSync('git', args, {
    cwd: build.root,
    env: gitEnvironment(build.root, host.env),
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (status !== 0) {
    throw new UsageError(`--filter [${ref}] needs git to compare with ${ref}, and it cannot.`, {
      hint: error?.message ?? stderr.split('\n')[0],
    });
  }
  return new Set(
    stdout
      .split('\0')
      .filter(Boolean)
      .map((path) => build.projectAt(resolve(build.root, path))),
  );
}

function matching(text: string, { name, folder, since }: Selector, state: State): Project[] {
  const { projects } = state.build;
  const found = projects
    .filter(name === undefined ? Boolean : name === '' ? () => false : nameTest(name))
    .filter(folder === undefined ? Boolean : folderTest(folder, state));
  if (found.length === 0) {
    const known = projects.flatMap((project) => [...namesOf(project), folderOf(project)]);
    throw new UsageError(`No project matches --filter ${text}.`, {
      hint: didYouMean(name ?? folder ?? '', known) ?? 'See tsbt projects.',
    });
  }
  if (since === undefined) return found;
  const changed = changedSince(since, state);
  return found.filter((project) => changed.has(project));
}

/** All that one or more steps lead to. */
function beyond(starts: Iterable<Project>, next: (project: Project) => readonly Project[]): Set<Project> {
  const found = new Set([...starts].flatMap(next));
  for (const project of found) for (const each of next(project)) found.add(each);
  return found;
}

const dependenciesOf = ({ dependencies }: Project): Project[] => dependencies.map(({ project }) => project);

function dependentsIn(projects: readonly Project[]): (project: Project) => readonly Project[] {
  const dependents = new Map<Project, Project[]>(projects.map((project) => [project, []]));
  for (const project of projects) for (const other of dependenciesOf(project)) dependents.get(other)?.push(project);
  return (project) => dependents.get(project) ?? [];
}

function selectedBy(text: string, selector: Selector, state: State): Project[] {
  const matches = matching(text, selector, state);
  const dependents = selector.withDependents ? beyond(matches, dependentsIn(state.build.projects)) : [];
  // With dots at both ends, pnpm also takes what the dependents need.
  const dependencies = selector.withDependencies ? beyond([...matches, ...dependents], dependenciesOf) : [];
  return [...(selector.withoutSelf ? [] : matches), ...dependents, ...dependencies];
}

/** The projects that the filters leave of those in which a task would run. */
export function filtered(projects: readonly Project[], state: State): readonly Project[] {
  const selectors = state.options.values('filter').map((text) => ({ text, selector: parseSelector(text) }));
  const chosenBy = (excludes: boolean): Set<Project> =>
    new Set(
      selectors.flatMap(({ text, selector }) =>
        selector.excludes === excludes ? selectedBy(text, selector, state) : [],
      ),
    );
  const [wanted, unwanted] = [chosenBy(false), chosenBy(true)];
  const choosesAny = selectors.some(({ selector }) => !selector.excludes);
  // A filter chooses from the whole build, wherever it is typed, unless the task names another project.
  const candidates = projects[0] === state.project && choosesAny ? state.build.projects : projects;
  return candidates.filter((project) => (!choosesAny || wanted.has(project)) && !unwanted.has(project));
}
