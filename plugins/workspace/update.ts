import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { name, type Build, type Project, type State, type TaskContext } from 'tsbt';
import type { Workspace } from './discovery.ts';
import { entryModuleOf } from './entry.ts';
import { linkStore } from './installed-tree.ts';
import { linkProjects, linkRunningCopy, type Link } from './links.ts';
import { checkTree, isWithinInstall, summarize } from './tree-check.ts';

/** The builds in which the links that earlier definitions asked for have been removed. */
const swept = new WeakSet<Build>();

/** The work of `update`. */
export async function updateTree(workspace: Workspace, context: TaskContext): Promise<void> {
  const { host, state, report } = context;
  const faults = isWithinInstall(workspace.layout, host.env) ? [] : checkTree(workspace);
  if (faults.length > 0) await (await import('./installer.ts')).install(workspace, context);
  const isSwept = swept.has(state.build);
  swept.add(state.build);
  const linked = [
    ...linkRunningCopy(workspace),
    ...state.build.projects.flatMap((project) => {
      const links = linksOf(project, state);
      const mayHaveLinks =
        links.length > 0 || (!isSwept && existsSync(join(project.directory, 'node_modules', linkStore)));
      return mayHaveLinks ? linkProjects(project.directory, links) : [];
    }),
  ];
  if (faults.length > 0) report({ reason: summarize(faults) });
  else if (linked.length > 0) report({ reason: `${[...new Set(linked)].join(', ')} had to be linked` });
  else report({ status: 'fresh', reason: 'the dependencies are installed' });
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
