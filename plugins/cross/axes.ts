import semver from 'semver';
import { BuildError, dependenciesOf, Global, listWords, type Project, type State } from 'tsbt';
import { tsbtVersion } from '../launcher/index.ts';
import { crossAxes, crossTsbtVersions, type CrossAxis } from './keys.ts';
import type { Switch } from './switch.ts';

/** The axis of `^` and `^^`. It decides what a plugin is tested against and not what is built, so it has no cells. */
export const tsbtAxis: CrossAxis = { key: tsbtVersion, values: crossTsbtVersions };

/** The axes of `+` and `++`. Of two with one setting, the later counts. */
export function axesOf(state: State): CrossAxis[] {
  return [...new Map(state.get(crossAxes.in(Global)).map((axis) => [axis.key.name, axis])).values()];
}

/** The axes that a switch gives values, with those values. */
export function switchedAxes(state: State, { values }: Pick<Switch, 'values'>): [CrossAxis, string][] {
  return [...axesOf(state), tsbtAxis].flatMap((axis): [CrossAxis, string][] => {
    const value = values[axis.key.name];
    return value === undefined ? [] : [[axis, value]];
  });
}

/** What is wrong with a value for an axis, if anything. */
export function problemWith({ key, choices, isVersion }: CrossAxis, value: string): string | undefined {
  if (choices && !choices.includes(value)) return `${key.name} is ${listWords(choices, 'or')}, and not "${value}".`;
  const isValid = value.trim() !== '' && (!isVersion || semver.validRange(value) !== null || /^[a-z]+$/.test(value));
  return isValid ? undefined : `"${value}" is no value for ${key.name}.`;
}

/** The values that a project lists for an axis. */
export function listedIn(state: State, project: Project, axis: CrossAxis): string[] {
  const key = axis.values.in(project);
  // A definition with no code is not type-checked.
  const list: unknown = state.get(key.optional) ?? [];
  const wrong = (message: string, hint?: string): BuildError =>
    new BuildError(message, { hint, position: state.nodeOf(key).owner.definition.position });
  if (!Array.isArray(list)) throw wrong(`${key.name} must be a list, but is ${JSON.stringify(list)}.`);
  const values = list.map((value: unknown) => {
    if (typeof value !== 'string' && !Number.isInteger(value)) {
      const hint = typeof value === 'number' ? 'Put it in quotes: as a number, 5.10 is 5.1.' : undefined;
      throw wrong(`${key.name} must list strings, but has ${JSON.stringify(value)}.`, hint);
    }
    const problem = problemWith(axis, String(value));
    if (problem) throw wrong(`In ${key.name}: ${problem}`);
    return String(value);
  });
  return [...new Set(values)];
}

/** Whether `wide` stands for `value`, as `5.9` does for `5.9` and for `5.9.3`. */
export function covers({ isVersion }: CrossAxis, wide: string, value: string): boolean {
  if (wide === value) return true;
  const lowest = isVersion && /^v?\d/.test(value) && semver.validRange(value) ? semver.minVersion(value) : null;
  return lowest !== null && semver.satisfies(lowest, wide);
}

/** Some projects, and all that they depend on in this build. */
export function withDependencies(projects: readonly Project[]): Set<Project> {
  const found = new Set(projects);
  for (const project of found)
    for (const part of dependenciesOf(project, { transitive: false }))
      if (!part.project.external) found.add(part.project);
  return found;
}

/** The projects that list a value; or all of them, if it is forced or no project lists anything for its axis. */
export function takersOf(state: State, axis: CrossAxis, value: string, isForced: boolean): Project[] {
  const { projects } = state.build;
  const lists = new Map(projects.map((project) => [project, isForced ? [] : listedIn(state, project, axis)]));
  if ([...lists.values()].every((list) => list.length === 0)) return [...projects];
  const listing = projects.filter((project) => lists.get(project)?.some((listed) => covers(axis, listed, value)));
  // A root with no list of its own goes along with its members.
  const gathers = (project: Project): boolean => project.aggregates.length > 0 && lists.get(project)?.length === 0;
  return listing.length === 0 ? [] : projects.filter((project) => listing.includes(project) || gathers(project));
}

/** The projects that a switch runs tasks in. */
export function selectedBy(state: State, current: Switch): Project[] {
  const { selected, forced } = current;
  if (selected) return selected.flatMap((id) => state.build.findProject(id) ?? []);
  const takers = switchedAxes(state, current).map(
    ([axis, value]) => new Set(takersOf(state, axis, value, forced.includes(axis.key.name))),
  );
  return state.build.projects.filter((project) => takers.every((each) => each.has(project)));
}

/** Some ids in a line of modest length. */
export function nameSome(ids: readonly string[], most = 6): string {
  return ids.length > most ? `${ids.slice(0, most - 1).join(', ')} and ${ids.length - most + 1} more` : ids.join(', ');
}
