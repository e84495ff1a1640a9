import { resolve } from 'node:path';
import type { Project, ProjectFacts } from 'tsbt';
import { readFanOut, type FanOut } from './fan-out.ts';
import { reachedCommands } from './script-calls.ts';
import { readShellLine } from './shell-line.ts';

/** A project's scripts by name. */
export function scriptsOf({ manifest }: ProjectFacts): Map<string, string> {
  return new Map(Object.entries(manifest?.scripts ?? {}));
}

/** The text of one of a project's scripts. */
export function scriptText({ manifest }: ProjectFacts, name: string): string | undefined {
  return manifest?.scripts && Object.hasOwn(manifest.scripts, name) ? manifest.scripts[name] : undefined;
}

/** How a script hands its work to the projects that its own aggregates, if it does. */
export function fanOutOf(project: Project, name: string): FanOut | undefined {
  if (project.aggregates.length === 0 || scriptText(project, name) === undefined) return undefined;
  const isMember = (folder: string): boolean =>
    project.aggregates.some(({ directory }) => directory === resolve(project.directory, folder));
  return readFanOut(project, name, isMember);
}

/** Whether a project has a script that is more than a way to reach its members, which tsbt reaches by itself. */
export function isOwnScript(project: Project, name: string): boolean {
  return scriptText(project, name) !== undefined && fanOutOf(project, name) === undefined;
}

/** Whether a project has a script that does work of its own: no fan-out to members, placeholder or call of tsbt. */
export function hasScript(project: Project, name: string): boolean {
  const text = scriptText(project, name);
  if (!text?.trim() || text.includes('no test specified')) return false;
  const words = reachedCommands(project, name).flatMap(({ words }) => words);
  return isOwnScript(project, name) && !words.some((word) => /(^|[\\/])tsbt(\.js)?$/.test(word));
}

/** Whether a script is only literal commands joined by `&&`, so that {@link scriptCommands} says all that it does. */
export function isPlainScript(project: ProjectFacts, name: string): boolean {
  return readShellLine(scriptText(project, name) ?? '').isPlain;
}

/** The words of each command in a script, with quotes removed and nothing expanded. A missing script has none. */
export function scriptCommands(project: ProjectFacts, name: string): string[][] {
  return readShellLine(scriptText(project, name) ?? '').commands.map((words) => [...words]);
}
