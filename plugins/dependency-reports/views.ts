import { BuildError, Compile, lineage, name, Test, version, type Project, type State } from 'tsbt';
import { drawTree } from '../basics/index.ts';
import type { ModuleCaller, ModuleFilter, ModuleReport, UpdateReport } from '../workspace/index.ts';

/** The commands that show a part of the report. */
export type ReportName = 'dependencyTree' | 'evicted' | 'whatDependsOn';

/** A report for people, and the same for programs. */
export interface View {
  readonly text: string;
  readonly data: unknown;
}

type Filter = ModuleFilter & { readonly projects: readonly Project[] };

/** A line of a tree, about the package in a folder. */
interface Line {
  readonly label: string;
  readonly directory: string;
}

const titleOf = (each: { name: string; version: string }): string =>
  `${each.name}${each.version && `@${each.version}`}`;

function grouped<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

/** How a caller asks, as in "^1.2, Test". */
function askedAs({ asks, range, configuration }: ModuleCaller, { name }: ModuleReport): string {
  const parts = [asks !== name && `as ${asks}`, range || 'dependsOn', configuration !== Compile.name && configuration];
  return parts.filter(Boolean).join(', ');
}

/** Draws each folder's children once, whichever line leads to it first. */
function draw(root: Line, childrenOf: (directory: string, isRoot: boolean) => readonly Line[]): string {
  const drawn = new Set<string>();
  const isRepeat = (line: Line): boolean => drawn.has(line.directory) && childrenOf(line.directory, false).length > 0;
  let repeats = false;
  // `drawTree` asks for an item's children first, and then for its label.
  const children = (line: Line): readonly Line[] => {
    repeats = isRepeat(line);
    drawn.add(line.directory);
    return repeats ? [] : childrenOf(line.directory, line === root);
  };
  return drawTree([root], children, ({ label }) => (repeats ? `${label} (see above)` : label));
}

function dependencyTree(report: UpdateReport, filter: Filter, state: State): View {
  const modules = report.select(filter);
  const edges = modules.flatMap((module) => module.callers.map((caller) => ({ caller, module })));
  const byCaller = grouped(edges, ({ caller }) => caller.directory);
  const lists = filter.configuration && lineage(filter.configuration).map((each) => each.name);
  const hasOwnTree = new Set(filter.projects.map(({ directory }) => directory));
  const childrenOf = (directory: string, isRoot: boolean): Line[] =>
    (isRoot || !hasOwnTree.has(directory) ? (byCaller.get(directory) ?? []) : [])
      .filter(({ caller }) =>
        isRoot ? (lists?.includes(caller.configuration) ?? true) : caller.configuration !== Test.name,
      )
      .map(({ caller, module }) => ({
        label: `${titleOf(module)} (${askedAs(caller, module)}${module.isProject ? ', project' : ''})`,
        directory: module.directory,
      }));
  const trees = filter.projects.map((project) => {
    const label = titleOf({ name: state.get(name.in(project)), version: state.get(version.in(project)) });
    return draw({ label, directory: project.directory }, childrenOf);
  });
  return { text: trees.join('\n\n'), data: modules };
}

function whatDependsOn(report: UpdateReport, filter: Filter): View {
  const wanted = report.select(filter);
  if (wanted.length === 0) {
    throw new BuildError(`Nothing that is installed for these projects is named ${filter.name}.`, {
      hint: 'See dependencyTree. A name may have stars in it.',
    });
  }
  const modules = new Map(report.select({ ...filter, name: undefined }).map((module) => [module.directory, module]));
  const childrenOf = (directory: string, isRoot: boolean): Line[] => {
    const module = modules.get(directory);
    if (!module || (module.isProject && !isRoot)) return [];
    return module.callers.map((caller) => ({
      label: `${titleOf(caller)} (${askedAs(caller, module)})`,
      directory: caller.directory,
    }));
  };
  const trees = wanted.map((module) => draw({ label: titleOf(module), directory: module.directory }, childrenOf));
  return { text: trees.join('\n\n'), data: wanted };
}

function evicted(report: UpdateReport, filter: Filter): View {
  const duplicates = [...grouped(report.select(filter), (module) => module.name)]
    .map(([name, copies]) => ({
      name,
      versions: [...grouped(copies, (copy) => copy.version)].map(([version, same]) => ({
        version,
        callers: same.flatMap((copy) => copy.callers),
      })),
    }))
    .filter(({ versions }) => versions.length > 1);
  const peerConflicts = report.peerConflicts(filter);
  const asking = (caller: ModuleCaller): string => `${titleOf(caller)} (${caller.range || 'dependsOn'})`;
  const lines = [
    ...duplicates.flatMap(({ name, versions }) => [
      `${name} is installed in ${versions.length} versions:`,
      ...versions.map(({ version, callers }) => `  ${version} for ${[...new Set(callers.map(asking))].join(', ')}`),
    ]),
    ...new Set(
      peerConflicts.map(({ caller, found }) => {
        const outcome =
          found === undefined ? 'which is not installed' : `but gets ${found}${askersOf(caller.asks, found)}`;
        return `${titleOf(caller)} needs the peer ${caller.asks}@${caller.range}, ${outcome}.`;
      }),
    ),
  ];
  function askersOf(peer: string, found: string): string {
    const copies = report.select({ ...filter, name: peer }).filter((copy) => copy.version === found);
    const callers = copies.flatMap((copy) => copy.callers).filter(({ configuration }) => configuration !== 'Provided');
    return callers.length > 0 ? `, which is there for ${[...new Set(callers.map(asking))].join(', ')}` : '';
  }
  const text = lines.join('\n') || 'Each package is installed in one version, and every peer is met.';
  return { text, data: { duplicates, peerConflicts } };
}

/** Works out one of the reports. */
export function view(kind: ReportName, report: UpdateReport, filter: Filter, state: State): View {
  return { dependencyTree, evicted, whatDependsOn }[kind](report, filter, state);
}
