import { resolve } from 'node:path';
import type { Project, ProjectFacts } from 'tsbt';
import { reachedFrom, readCall } from '../../toolkit/script/calls.ts';
import { mayFanOut } from '../../toolkit/script/fan-out.ts';
import type { Scripts } from '../../toolkit/script/invocation.ts';
import { parseScript, wordsOf } from '../../toolkit/script/syntax.ts';
import { nxTargetsOf } from './nx-targets.ts';

/** As much of a project as has its scripts. */
export type Scripted = Pick<ProjectFacts, 'manifest'>;

/** The scripts that a command does nothing but run, and the arguments that it adds. */
export interface ScriptCall {
  readonly names: readonly string[];
  readonly args: readonly string[];
}

/** One command that running a script comes to. */
export interface ReachedCommand {
  /** The script in which it is written. */
  readonly script: string;
  readonly words: readonly string[];
}

/** The scripts of a project's manifest. */
export const manifestScripts = ({ manifest }: Scripted): Scripts => manifest?.scripts ?? {};

/** A project's scripts by name, with the targets that Nx has for it. */
export function scriptsOf(project: ProjectFacts): Map<string, string> {
  const targets = [...(nxTargetsOf(project)?.commands ?? [])].map(([name, { line }]) => [name, line] as const);
  const written = Object.entries(manifestScripts(project));
  // Nobody goes through Nx to run a root's script.
  return new Map(project.isRoot ? [...targets, ...written] : [...written, ...targets]);
}

/** The text of one of a project's scripts. */
export function scriptText(project: ProjectFacts, name: string): string | undefined {
  if (nxTargetsOf(project)) return scriptsOf(project).get(name);
  const scripts = manifestScripts(project);
  return Object.hasOwn(scripts, name) ? scripts[name] : undefined;
}

/** The project's scripts that a command runs, as `npm run a -- b` or `run-s a:*` does, if that is all it does. */
export function scriptsCalled(project: Scripted, words: readonly string[]): ScriptCall | undefined {
  const isSeparated = /^(pnpm|yarn|bun)$/.test(words[0] ?? '') && words.includes('--');
  const call = readCall(isSeparated ? words.toSpliced(words.indexOf('--'), 1) : words, manifestScripts(project));
  return call && { names: call.names, args: call.args };
}

/**
 * The commands that running a script comes to, in order, with `pre` and `post` scripts and calls of the project's other
 * scripts written out, each script once. A command that does more than call them is kept, and theirs follow it.
 */
export function reachedCommands(project: Scripted, name: string): ReachedCommand[] {
  return reachedFrom(manifestScripts(project), name);
}

/** The words of each command in a script that may run something in the projects that its own aggregates. */
export function fanOutsIn(project: Project, name: string): (readonly string[])[] {
  if (project.aggregates.length === 0) return [];
  const isMember = (folder = ''): boolean =>
    project.aggregates.some(({ directory }) => directory === resolve(project.directory, folder));
  const all = reachedCommands(project, name).map(({ words }) => words);
  return all.filter(
    (words, index) => mayFanOut(words) || (all[index - 1]?.[0] === 'cd' && isMember(all[index - 1]?.[1])),
  );
}

/**
 * Whether a script may hand its work to the projects that its own aggregates. It does if it fans out to its own name.
 * Building and testing go by many names, so any fan-out counts for `build`, and for `test` one that it consists of.
 */
export function reachesMembers(project: Project, name: string): boolean {
  const fanOuts = fanOutsIn(project, name);
  if (fanOuts.length === 0 || name === 'build') return fanOuts.length > 0;
  const separator = name === 'test' ? /[\s=,#:]/ : /[\s=,#]/;
  const isNamed = fanOuts.flat().some((word) => word.split(separator).includes(name));
  return isNamed || (name === 'test' && fanOuts.length === reachedCommands(project, name).length);
}

/** Whether a project has a script that is more than a way to reach its members, which tsbt reaches by itself. */
export function isOwnScript(project: Project, name: string): boolean {
  return scriptText(project, name) !== undefined && !reachesMembers(project, name);
}

/** Whether a project has a script that does work of its own: no fan-out to members, placeholder or call of tsbt. */
export function hasScript(project: Project, name: string): boolean {
  const text = scriptText(project, name);
  return !isPlaceholder(text) && isOwnScript(project, name) && !callsTsbt(project, name);
}

/** Whether a script is missing, empty, or the one that `npm init` writes. */
export const isPlaceholder = (text = ''): boolean => text.trim() === '' || text.includes('no test specified');

/** Whether a script may start tsbt. */
export function callsTsbt(project: Project, name: string): boolean {
  return reachedCommands(project, name).some(({ words }) => words.some((word) => /(^|[\\/])tsbt(\.js)?$/.test(word)));
}

/** Whether a script is only literal commands joined by `&&`, so that {@link scriptCommands} says all that it does. */
export function isPlainScript(project: ProjectFacts, name: string): boolean {
  return parseScript(scriptText(project, name) ?? '').operands?.every(({ command }) => command) ?? false;
}

/** The words of each command in a script, with quotes removed and nothing expanded. A missing script has none. */
export function scriptCommands(project: ProjectFacts, name: string): string[][] {
  return parseScript(scriptText(project, name) ?? '').commands.map(wordsOf);
}
