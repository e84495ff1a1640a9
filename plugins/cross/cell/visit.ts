import { basename, join, relative, resolve } from 'node:path';
import { Compile, definePlugin, Global, isInside, loadBuild, Options } from 'tsbt';
import type { Build, Host, Plugin, Project, SessionEntry, State } from 'tsbt';
import { cacheSalt } from '../../cache/index.ts';
import { nodeHome } from '../../node/index.ts';
import { publish, publishFolder, publishTo } from '../../publish/index.ts';
import { moduleFormat, typescriptHome } from '../../typescript/index.ts';
import { selectedBy, switchedAxes, takersOf, withDependencies } from '../axes.ts';
import { isDual } from '../dual/conditions.ts';
import { cellsFolder, currentVisit, type Combination, type Switch } from '../switch.ts';
import { changedFormat, formatDefinitions } from './format.ts';
import { cellName, differenceFor, isContainer, isUsual } from './identity.ts';
import { variantFolders } from './listing.ts';
import { prepareCell } from './preparation.ts';
import { assign, entryOf } from './session.ts';
import { enter } from './stay.ts';

/** The root of the copy in which a combination is built. A root with no package name is named after its folder. */
export const cellRoot = ({ root, targetRoot }: Build, name: string): string =>
  join(targetRoot, cellsFolder, name, basename(root) || 'root');

/** The definitions that give the axes their values. Which projects get them does not depend on what is to be run. */
function switchingSession(state: State, current: Switch, difference: Combination | undefined): SessionEntry[] {
  return switchedAxes(state, current).flatMap(([axis, value]) => {
    const { name } = axis.key;
    const takers = withDependencies(takersOf(state, axis, value, current.forced.includes(name)));
    const holders = [...takers].filter((project) => {
      // Only a cell that is named for the value may build with it.
      if (difference && !(name in difference) && !isUsual(state, project, axis, value)) return false;
      return !difference || name !== moduleFormat.name || !(isDual(project.manifest) || isContainer(project));
    });
    return assign(state, axis.key, value, new Set(holders));
  });
}

const withMore = (state: State, entries: readonly SessionEntry[]): State =>
  state.withSession([...state.build.session, ...entries]);

/** What a cell's build needs besides the axes' values. */
function cellSession(home: State, switched: State, name: string): SessionEntry[] {
  const { rootProject, projects } = home.build;
  const salt = `${home.get(cacheSalt.in(Global).optional) ?? ''} ${name}`;
  const ofProject = (project: Project): SessionEntry => {
    // A local compiler or Node.js is not copied, and may lie outside the build.
    const homes = [typescriptHome.in(Compile), nodeHome].flatMap((key) => {
      const folder = switched.get(key.in(project).optional);
      return folder ? key.set(resolve(project.directory, folder)) : [];
    });
    // A release that went into the copy would be lost with the next `clean`.
    const releases = publishFolder(project, switched);
    const destination = releases === undefined ? [] : [publishTo.in(publish).set(releases)];
    const format = changedFormat(home, switched, project) ? formatDefinitions : [];
    return entryOf(project, ...homes, ...destination, ...format);
  };
  return [entryOf(rootProject, cacheSalt.in(Global).set(salt)), ...projects.map(ofProject)];
}

/** A path to another build leads from the real workspace, and not from its copy. */
const findingOtherBuilds = (home: Build, root: string): Plugin =>
  definePlugin({
    name: 'cross-copy',
    trigger: 'allRequirements',
    hooks: ({ resolveBuild }) =>
      resolveBuild.tapPromise({ name: 'cross-copy', stage: -1 }, async (request) => {
        const base = isInside(root, request.base) ? join(home.root, relative(root, request.base)) : request.base;
        return home.hooks.resolveBuild.promise({ ...request, base });
      }),
  });

const loaded = new WeakMap<Build, Map<string, Build>>();

/** The build in a copy. It is kept for as long as the user's build is. */
async function loadCopy({ build, options, signal }: State, host: Host): Promise<Build> {
  const known = loaded.get(build) ?? new Map<string, Build>();
  loaded.set(build, known);
  const kept = known.get(host.cwd);
  if (kept?.isCurrent(host.env)) return kept;
  // Loading the user's own build has given the warnings.
  const quiet = new Options(options.entries.filter(([name]) => name === 'offline' || name === 'no-install')).with(
    'error',
  );
  const root = host.cwd;
  const plugins = [findingOtherBuilds(build, root)];
  const copy = await loadBuild({ host, options: quiet, signal, root, copyOf: build.root, plugins });
  known.set(host.cwd, copy);
  return copy;
}

const without = ({ entries }: Options, ...names: string[]): Options =>
  new Options(entries.filter(([name]) => !names.includes(name)));

/**
 * Gives `use` a state in which a switch holds. Its build is the user's own with more definitions if the switch changes
 * nothing that is built, or if only settings are read. Otherwise it is that of an up-to-date copy of the workspace.
 */
export async function visit<T>(
  home: State,
  current: Switch,
  use: (state: State) => Promise<T>,
  readsSettings = false,
): Promise<T> {
  const projects = selectedBy(home, current);
  const difference = readsSettings ? undefined : differenceFor(home, projects, current.values);
  const session = switchingSession(home, current, difference);
  const switched = withMore(home, session);
  const name = cellName(difference ?? {});
  const laidOver = (id: string): string[] => {
    const project = name === '' ? undefined : switched.build.findProject(id);
    const variants = project ? variantFolders(switched, [project]) : [];
    return variants.flatMap(({ folder, isActive }) => (isActive ? basename(folder) : []));
  };
  const arrive = (state: State): State =>
    (current.extra ? withMore(state, current.extra(state.build)) : state)
      // Projects are chosen at home, where git knows the files.
      .with({ autoReload: false, options: without(state.options, 'filter', 'affected') })
      .withAttribute(currentVisit, { home, laidOver, selected: new Set(projects.map(({ id }) => id)) });
  if (!difference || name === '') return use(arrive(switched));

  const root = cellRoot(home.build, name);
  const leave = enter(home, root);
  try {
    await prepareCell(home, switched.with({ options: without(home.options, 'dry-run') }), { root, difference });
    // The copy's packages are links to those that the user's build has installed, so it must install none itself.
    const env = { ...home.host.env, TSBT_INSTALLING: root };
    const hostIn = (cwd: string): Host => Object.create(home.host, { cwd: { value: cwd }, env: { value: env } });
    const copy = await loadCopy(home, hostIn(root));
    const all = [...home.build.session, ...session, ...cellSession(home, switched, name)];
    // From here, a message names a copied source as it would the real one.
    const { cwd } = home.host;
    const host = hostIn(isInside(home.build.root, cwd) ? join(root, relative(home.build.root, cwd)) : root);
    return await use(arrive(home.withBuild(copy.withSession(all)).with({ host })));
  } finally {
    leave();
  }
}
