import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Compile, globMatcher, isRecord, lineage, name, Test, version, type Project, type State } from 'tsbt';
import { locator, memoize, readIfValid } from '../installed-tree.ts';
import { Optional, Provided } from '../keys.ts';
import { stringEntries, type Layout } from '../layout.ts';
import { effectiveRange, meetsRange } from '../ranges.ts';
import { neededBy } from './declared.ts';
import type { ModuleCaller, ModuleFilter, ModuleReport, PeerConflict, UpdateReport } from './report-types.ts';

interface Need {
  readonly caller: ModuleCaller;
  /** The real folder of what the caller gets. */
  readonly folder: string | undefined;
  readonly isOptional?: boolean;
}

interface Package extends Pick<ModuleReport, 'name' | 'version' | 'directory' | 'isProject'> {
  readonly needs: readonly Need[];
}

/** The packages that were unpacked from a project's own tarballs: each one's name, and the path of its tarball. */
export type UnmanagedLookup = (project: Project) => readonly { readonly name: string; readonly tarball: string }[];

const lists = [
  ['dependencies', Compile.name],
  ['optionalDependencies', Optional.name],
  ['peerDependencies', Provided.name],
] as const;

/** Reads `node_modules` as Node.js does, which serves for every package manager. Each folder is read once. */
function packageReader(state: State, unmanagedOf: UnmanagedLookup): (directory: string) => Package {
  const projects = new Map(
    [...state.build.externalProjects, ...state.build.projects].map((project) => [project.directory, project]),
  );
  const locate = locator(undefined);
  const real = memoize((path) => (existsSync(path) ? realpathSync.native(path) : undefined));
  const needOf = (caller: ModuleCaller): Need => {
    const found = locate(caller.directory, caller.asks);
    return { caller, folder: found && real(found.path) };
  };

  const ofProject = (project: Project): Package => {
    const { directory, dependencies } = project;
    const self = { name: state.get(name.in(project)), version: state.get(version.in(project)), directory };
    const listed = neededBy(state.build, project).map(({ name, range, configuration }) =>
      needOf({ ...self, asks: name, range, configuration }),
    );
    const unmanaged = unmanagedOf(project).map(({ name, tarball }) =>
      needOf({ ...self, asks: name, range: tarball, configuration: Compile.name }),
    );
    const linked = dependencies
      .filter(
        ({ isDiscovered, project }) => !isDiscovered && !listed.some(({ folder }) => folder === project.directory),
      )
      .map(({ project, mappings }) => {
        const configuration = mappings.some(({ from }) => from.name === Compile.name) ? Compile.name : Test.name;
        const caller = { ...self, asks: state.get(name.in(project)), range: '', configuration };
        return { caller, folder: project.directory };
      });
    return {
      ...self,
      isProject: true,
      needs: [...withOptionalPeers(listed, project.manifest), ...unmanaged, ...linked],
    };
  };

  return memoize((directory) => {
    const project = projects.get(directory);
    if (project) return ofProject(project);
    const manifest = readIfValid(join(directory, 'package.json'));
    const self = { name: String(manifest?.name ?? ''), version: String(manifest?.version ?? ''), directory };
    const needs = lists.flatMap(([field, configuration]) =>
      stringEntries(manifest?.[field]).map(([asks, range]) => needOf({ ...self, asks, range, configuration })),
    );
    return { ...self, isProject: false, needs: withOptionalPeers(needs, manifest) };
  });
}

function withOptionalPeers(needs: readonly Need[], manifest: Readonly<Record<string, unknown>> | undefined): Need[] {
  const meta = isRecord(manifest?.peerDependenciesMeta) ? manifest.peerDependenciesMeta : {};
  return needs.map((need) => {
    const entry = meta[need.caller.asks];
    return { ...need, isOptional: isRecord(entry) && entry.optional === true };
  });
}

const order = (a: string, b: string): number => a.localeCompare(b, 'en', { numeric: true });

/** A report that reads nothing until it is asked, so that the tasks which only wait for `update` pay nothing. */
class LazyReport implements UpdateReport {
  readonly #layout: Layout;
  readonly #projects: readonly Project[];
  readonly #reader: () => (directory: string) => Package;

  constructor(layout: Layout, projects: readonly Project[], reader: () => (directory: string) => Package) {
    this.#layout = layout;
    this.#projects = projects;
    this.#reader = reader;
  }

  /** Each need that the filter's projects lead to, with the lists of theirs through which they do. */
  #needs({ configuration, transitive = true, projects = this.#projects }: ModuleFilter): Map<Need, Set<string>> {
    const read = this.#reader();
    const seen = configuration && new Set(lineage(configuration).map((each) => each.name));
    const found = new Map<Need, Set<string>>();
    for (const list of [Compile, Test, Provided, Optional].map((each) => each.name)) {
      if (seen && !seen.has(list)) continue;
      const direct = projects.flatMap(({ directory }) => read(directory).needs);
      const reached = new Set(direct.filter(({ caller }) => caller.configuration === list));
      for (const need of reached) {
        found.set(need, (found.get(need) ?? new Set<string>()).add(list));
        for (const next of transitive && need.folder ? read(need.folder).needs : []) {
          if (next.caller.configuration !== Test.name) reached.add(next);
        }
      }
    }
    return found;
  }

  select(filter: ModuleFilter = {}): ModuleReport[] {
    const isWanted = nameTest(filter);
    const modules = new Map<string, { callers: ModuleCaller[]; lists: Set<string> }>();
    for (const [{ caller, folder }, through] of this.#needs(filter)) {
      if (folder === undefined) continue;
      const module = modules.get(folder) ?? { callers: [], lists: new Set() };
      modules.set(folder, module);
      module.callers.push(caller);
      for (const list of through) module.lists.add(list);
    }
    return [...modules]
      .map(([directory, { callers, lists }]) => {
        const { name, version, isProject } = this.#reader()(directory);
        callers.sort((a, b) => order(a.name, b.name) || order(a.version, b.version));
        return {
          name: name || (callers[0]?.asks ?? ''),
          version,
          directory,
          isProject,
          configurations: [...lists],
          callers,
        };
      })
      .filter(({ name, callers }) => isWanted(name) || callers.some(({ asks }) => isWanted(asks)))
      .sort((a, b) => order(a.name, b.name) || order(a.version, b.version) || order(a.directory, b.directory));
  }

  peerConflicts(filter: ModuleFilter = {}): PeerConflict[] {
    const isWanted = nameTest(filter);
    const read = this.#reader();
    return [...this.#needs(filter).keys()]
      .filter(({ caller }) => caller.configuration === Provided.name && isWanted(caller.asks))
      .flatMap(({ caller, folder, isOptional }): PeerConflict[] => {
        // A project's own peers are for its users to supply, and the running copy stands in for tsbt.
        const mayLack = isOptional || read(caller.directory).isProject || caller.asks === 'tsbt';
        if (folder === undefined) return mayLack ? [] : [{ caller, found: undefined }];
        const found = read(folder).version;
        const range = effectiveRange(this.#layout, caller.asks, caller.range);
        return meetsRange(found, range) === false ? [{ caller, found }] : [];
      })
      .sort((a, b) => order(a.caller.asks, b.caller.asks) || order(a.caller.name, b.caller.name));
  }

  of(project: Project): UpdateReport {
    return new LazyReport(this.#layout, [project], this.#reader);
  }

  /** What `print update` writes, and what a cached task that reads the report is fingerprinted by. */
  toJSON(): object {
    return { modules: this.select(), peerConflicts: this.peerConflicts() };
  }

  /** What `show update` shows. */
  [inspect.custom](): string {
    const lines = this.select().map(
      ({ name, version, configurations }) => `${name}@${version} (${configurations.join(', ')})`,
    );
    return [...new Set(lines)].join('\n') || 'No dependencies.';
  }
}

function nameTest({ name }: ModuleFilter): (name: string) => boolean {
  if (name === undefined) return () => true;
  // In a name, a star also stands for the slash after a scope.
  const flat = (text: string): string => text.replaceAll('/', '\u2215');
  const matches = globMatcher([name].flat().map(flat));
  return (each) => matches(flat(each));
}

/** The report of the whole build. */
export function updateReport(layout: Layout, state: State, unmanagedOf: UnmanagedLookup): UpdateReport {
  let reader: ((directory: string) => Package) | undefined;
  return new LazyReport(layout, state.build.projects, () => (reader ??= packageReader(state, unmanagedOf)));
}
