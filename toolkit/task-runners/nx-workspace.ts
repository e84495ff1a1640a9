import { readNxProject, type NxWorkspace } from './nx-projects.ts';
import { readNxSettings } from './nx-settings.ts';
import type { Workspace } from './task-runner.ts';

/** Reads the projects of Nx, if the root has `nx.json`. */
export function readNxWorkspace(workspace: Workspace): NxWorkspace | undefined {
  const settings = readNxSettings(workspace);
  if (!settings) return undefined;
  const projects = workspace.members.flatMap((member) => readNxProject(workspace, settings, member) ?? []);
  return { ...workspace, settings, projects };
}
