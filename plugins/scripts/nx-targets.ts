import { join } from 'node:path';
import { BuildError, globMatcher } from 'tsbt';
import type { DefinitionContext, FileReader, Host, ProjectFacts } from 'tsbt';
import { commandOf, type NxCommand } from '../../toolkit/task-runners/nx-commands.ts';
import { readNxWorkspace } from '../../toolkit/task-runners/nx-workspace.ts';
import type { Workspace } from '../../toolkit/task-runners/task-runner.ts';

export type { NxCommand };

/** A project as Nx has it. */
export interface NxTargets {
  /** What Nx calls the project. */
  readonly name: string;
  /** The targets that are more than the script of their name. One that shares a script's name takes its place. */
  readonly commands: ReadonlyMap<string, NxCommand>;
}

/** A build's projects, for the readers of task runners' files. */
export function runnerWorkspace(
  { root, projects }: { readonly root: string; readonly projects: readonly ProjectFacts[] },
  files: FileReader,
  { env }: Host,
): Workspace {
  const mistake = (message: string, file: string): Error => new BuildError(message, { position: { file } });
  return { root, members: projects, files, variables: env, globMatcher, mistake };
}

const loads = new WeakSet<DefinitionContext>();
/** A project's facts are copied as the build loads, and its manifest is not. */
const byProject = new WeakMap<object, NxTargets>();

/** Reads the targets of all projects, once in a load. Without `nx.json` it only looks for that file. */
export function loadNxTargets(context: DefinitionContext): void {
  const { root, projects, files, host } = context;
  if (loads.has(context)) return;
  loads.add(context);
  if (!files.hasFile(join(root, 'nx.json'))) return;
  const found = files.ask((reader) => commandsIn(runnerWorkspace(context, reader, host)));
  for (const project of projects) {
    const { name, commands } = found[project.directory] ?? {};
    if (name !== undefined) byProject.set(project.manifest ?? project, { name, commands: new Map(commands) });
  }
}

/** Plain data by folder, so that the build is loaded again only if a name or a command has changed. */
function commandsIn(workspace: Workspace): Record<string, { name: string; commands: [string, NxCommand][] }> {
  const nx = readNxWorkspace(workspace);
  const entries = nx?.projects.map((project) => {
    const commands = [...project.targets.keys()].map((name) => [name, commandOf(nx, project, name)]);
    return [project.member.directory, { name: project.name, commands: commands.filter(([, command]) => command) }];
  });
  return Object.fromEntries(entries ?? []);
}

/** What {@link loadNxTargets} has found for a project, if that is one of Nx's. */
export function nxTargetsOf(project: Pick<ProjectFacts, 'manifest'>): NxTargets | undefined {
  return byProject.get(project.manifest ?? project);
}
