import { join } from 'node:path';
import { BuildError, globMatcher, type DefinitionContext, type FileReader, type ProjectFacts } from 'tsbt';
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
export function runnerWorkspace(root: string, members: readonly ProjectFacts[], files: FileReader): Workspace {
  const mistake = (message: string, file: string): Error => new BuildError(message, { position: { file } });
  return { root, members, files, globMatcher, mistake };
}

const loads = new WeakSet<DefinitionContext>();
/** A project's facts are copied as the build loads, and its manifest is not. */
const byProject = new WeakMap<object, NxTargets>();

/** Reads the targets of all projects, once in a load. Without `nx.json` it only looks for that file. */
export function loadNxTargets(context: DefinitionContext): void {
  const { root, projects, files } = context;
  if (loads.has(context)) return;
  loads.add(context);
  const nx = files.hasFile(join(root, 'nx.json')) ? readNxWorkspace(runnerWorkspace(root, projects, files)) : undefined;
  if (!nx) return;
  for (const project of nx.projects) {
    const commands = new Map<string, NxCommand>();
    for (const name of project.targets.keys()) {
      const command = commandOf(nx, project, name);
      if (command) commands.set(name, command);
    }
    byProject.set(project.member.manifest ?? project.member, { name: project.name, commands });
  }
}

/** What {@link loadNxTargets} has found for a project, if that is one of Nx's. */
export function nxTargetsOf(project: Pick<ProjectFacts, 'manifest'>): NxTargets | undefined {
  return byProject.get(project.manifest ?? project);
}
