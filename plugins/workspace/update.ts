import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, name, type Build, type Project, type State, type TaskContext } from 'tsbt';
import { omissions } from './declarations.ts';
import type { Workspace } from './discovery.ts';
import { entryModuleOf } from './entry.ts';
import { linkStore, unmanagedStore, type Fault } from './installed-tree.ts';
import { unmanagedTarballs } from './keys.ts';
import { describeChange, findChanges, type Change } from './library/changes.ts';
import type { UpdateReport } from './library/report-types.ts';
import { updateReport } from './library/report.ts';
import type { Unpacked } from './library/unmanaged.ts';
import { linkProjects, linkRunningCopy, type Link } from './links.ts';
import { meetsRange } from './ranges.ts';
import { resolversOf } from './resolvers.ts';
import { checkTree, isWithinInstall, summarize } from './tree-check.ts';

/** The builds in which the links that earlier definitions asked for have been removed. */
const swept = new WeakSet<Build>();
const changesByBuild = new WeakMap<Build, readonly Change[]>();
const copiesByBuild = new WeakMap<Build, ReadonlyMap<string, string>>();
const unpackedByBuild = new WeakMap<Build, ReadonlyMap<Project, readonly Unpacked[]>>();

/** What the last `update` unpacked for a project. */
export function unpackedFor(build: Build, project: Project): readonly Unpacked[] {
  return unpackedByBuild.get(build)?.get(project) ?? [];
}

/** The copies that pnpm has injected, each with the folder of its member, as the last `update` found them. */
export function copiesIn(build: Build): ReadonlyMap<string, string> {
  return copiesByBuild.get(build) ?? new Map();
}

/** Runs the package manager if that is needed, and says why it was. */
async function installIfNeeded(
  workspace: Workspace,
  context: TaskContext,
  isTyped: boolean,
): Promise<readonly Fault[]> {
  const { state, host, options } = context;
  const { build } = state;
  omissions.delete(workspace);
  if (isWithinInstall(workspace.layout, host.env)) return [];
  const changes = changesByBuild.get(build) ?? findChanges(workspace, build);
  changesByBuild.set(build, changes);
  const mayInstall = !options.has('no-install');
  if (isTyped && mayInstall)
    return (await import('./library/typed-update.ts')).updateAsTyped(workspace, changes, context);
  if (changes[0]) {
    const more = changes.length > 1 ? `, and ${changes.length - 1} more` : '';
    throw new BuildError(`update is needed: the build declares ${describeChange(changes[0], build.root)}${more}.`, {
      position: changes[0].position,
      hint: 'Run tsbt update, which writes that there. No other command edits a manifest.',
    });
  }
  const found = checkTree(workspace);
  if (found.length === 0) return [];
  if (!mayInstall) {
    omissions.set(workspace, `--no-install was given, and ${summarize(found)}`);
    return [];
  }
  const { faults, leftOut } = (await import('./partial-install.ts')).findShortfall(workspace, found, host.env);
  if (faults.length === 0) {
    omissions.set(workspace, `the last install was a partial one, so ${summarize(leftOut)}`);
    return [];
  }
  await (await import('./installer.ts')).install(workspace, context, { resolvers: resolversOf(state) });
  return faults;
}

/** Links what no package manager knows of, and gives the names of what was not linked yet. */
async function linkOwn({ state, log }: TaskContext): Promise<string[]> {
  const { build } = state;
  const isSwept = swept.has(build);
  const unpacked = new Map<Project, readonly Unpacked[]>();
  const hasTarballs = build.graph.entries.of(unmanagedTarballs.info).length > 1;
  const added: string[] = [];
  for (const project of build.projects) {
    const links = linksOf(project, state);
    const patterns = hasTarballs ? [state.get(unmanagedTarballs.in(project))].flat() : [];
    const hadLinks = !isSwept && existsSync(join(project.directory, 'node_modules', linkStore));
    if (links.length === 0 && patterns.length === 0 && !hadLinks) continue;
    const mayHaveTarballs =
      patterns.length > 0 || (hadLinks && existsSync(join(project.directory, 'node_modules', unmanagedStore)));
    const packages = mayHaveTarballs
      ? await (await import('./library/unmanaged.ts')).unpackTarballs(project, patterns, log)
      : [];
    unpacked.set(project, packages);
    added.push(
      ...linkProjects(project.directory, [...links, ...packages.map((each) => ({ ...each, entry: undefined }))]),
    );
  }
  swept.add(build);
  unpackedByBuild.set(build, unpacked);
  return added;
}

/** npm does not apply an override everywhere in a workspace, and does not say so. */
function warnOfOverrides(installed: UpdateReport, { layout }: Workspace, { state, log }: TaskContext): void {
  for (const { path, name, range } of layout.manager.name === 'npm' ? (changesByBuild.get(state.build) ?? []) : []) {
    if (path.join() !== 'overrides') continue;
    const kept = installed.select({ name }).find(({ version }) => meetsRange(version, range) === false);
    if (!kept) continue;
    log.warn(`npm has kept ${name}@${kept.version} although the override says ${range}.`);
  }
}

/** The work of `update`. Only one that the user has typed may edit a manifest. */
export async function updateTree(workspace: Workspace, context: TaskContext, isTyped: boolean): Promise<UpdateReport> {
  const { state, report } = context;
  const faults = await installIfNeeded(workspace, context, isTyped);
  const linked = [...linkRunningCopy(workspace), ...(await linkOwn(context))];
  if (workspace.members.some(({ manifest }) => manifest.bin))
    (await import('./member-programs.ts')).linkPrograms(workspace);
  if (workspace.mayInject) {
    const { refreshCopies } = await import('./injected-copies.ts');
    copiesByBuild.set(state.build, refreshCopies(workspace, state.build.targetRoot));
  }
  if (faults.length > 0) report({ reason: summarize(faults) });
  else if (linked.length > 0) report({ reason: `${[...new Set(linked)].join(', ')} had to be linked` });
  else report({ status: 'fresh', reason: omissions.get(workspace) ?? 'the dependencies are installed' });
  const installed = updateReport(workspace.layout, state, (project) => unpackedFor(state.build, project));
  if (isTyped && faults.length > 0) warnOfOverrides(installed, workspace, context);
  return installed;
}

/** The projects that the build definition, and so maybe no manifest, says that a project depends on. */
function linksOf({ dependencies, directory }: Project, state: State): Link[] {
  const declared = new Set(dependencies.filter(({ isDiscovered }) => !isDiscovered).map(({ project }) => project));
  if (declared.size === 0 || !existsSync(directory)) return [];
  return [...declared].map((other) => ({
    name: state.get(name.in(other)),
    directory: other.directory,
    entry: entryModuleOf(other, state),
  }));
}
