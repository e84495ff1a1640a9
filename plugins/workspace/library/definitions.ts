import { join, resolve } from 'node:path';
import { Compile, files, mapTask, onDemand, setting, task, Test, thisProject } from 'tsbt';
import type { Definitions, Hooks, Invocation, Project } from 'tsbt';
import { libraryDependencies, Optional, Provided, unmanagedTarballs, update, type LibraryDependency } from '../keys.ts';

const lists = [
  ['dependencies', Compile],
  ['devDependencies', Test],
  ['peerDependencies', Provided],
  ['optionalDependencies', Optional],
] as const;

function listedBy({ manifest }: Project): (LibraryDependency | string)[] {
  const listed: LibraryDependency[] = [];
  for (const [field, configuration] of lists) {
    for (const [name, range] of Object.entries(manifest?.[field] ?? {})) listed.push({ name, range, configuration });
  }
  return listed;
}

/** What only waits for the install reads `update` in `ThisBuild`, so most commands need neither of these. */
export const libraryDefinitions: Definitions = onDemand(
  libraryDependencies.from({ shared: libraryDependencies, thisProject }, ({ shared, thisProject }) =>
    listedBy(thisProject).concat(shared),
  ),
  update.set(mapTask({ update, thisProject }, ({ update, thisProject }) => update.of(thisProject))),
);

const hasTarballs = ({ directory, ask, hasFile }: Project): boolean =>
  hasFile('lib') &&
  ask((reader) => reader.list(join(directory, 'lib')).some(({ name }) => /\.(tgz|tar\.gz)$/.test(name)));

/** For `ThisBuild`: what a project with tarballs in `lib/` needs. */
export function tarballDefinitions(project: Project): Definitions {
  if (!hasTarballs(project)) return [];
  const own = unmanagedTarballs.in(project);
  const paths = setting({ own }, ({ own }) => own.map((pattern) => resolve(project.directory, pattern)));
  // They are an input only so that `~` watches them. Behind a task, they reach no other project's fingerprint.
  const watching = task({ found: files(paths) }, (_, { report }) => report({ status: 'fresh' }), { readOnly: true });
  return [own.append('lib/*.tgz', 'lib/*.tar.gz'), update.set(update.dependsOn(watching))];
}

/** By their signals, the runs in which `update` is what the user asked for, and not what something else needs. */
export const typedRuns = new WeakSet<AbortSignal>();

/** Keeps {@link typedRuns}. */
export function tapTyping(hooks: Hooks): void {
  const lines = new WeakMap<Invocation, string>();
  hooks.beforeCommand.tap('workspace', ({ line, state }) => void lines.set(state.invocation, line));
  hooks.beforeRun.tap('workspace', ({ state, roots, signal }) => {
    // `show update` and the like only ask for its report.
    const isNamed = /^(all\s(.*\s)?)?(\S*[/:])?update(\s|$)/.test(lines.get(state.invocation) ?? '');
    if (isNamed && roots.some(({ owner }) => owner.key.id === update.info.id)) typedRuns.add(signal);
  });
}
