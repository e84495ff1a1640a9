import { keyOf, ThisBuild } from 'tsbt';
import type { Definition, Project, SessionEntry, SettingKey, State } from 'tsbt';

/** Definitions as a part of the session. They are never listed or saved, since no such build outlasts its command. */
export const entryOf = (project: Project, ...definitions: Definition[]): SessionEntry => ({
  project: project.id,
  definitions,
  text: '',
});

/** Gives a setting a value in some projects, in each scope that defines it. The other projects keep theirs. */
export function assign(
  state: State,
  key: SettingKey<string>,
  value: string,
  holders: ReadonlySet<Project>,
): SessionEntry[] {
  const { projects, graph, rootProject } = state.build;
  const scopes = graph.entries
    .of(key.info)
    .map(({ scope }) => scope)
    .filter(({ configuration, task }) => configuration ?? task);
  const entries = projects.map((project) => {
    const own = holders.has(project) ? value : state.get(key.in(project).optional);
    const narrower = scopes
      .filter((scope) => holders.has(project) && [project.id, 'ThisBuild', 'Global'].includes(scope.project))
      .map(({ configuration, task }) => keyOf(key.info, { configuration, task }).set(value));
    return entryOf(project, ...(own === undefined ? [] : [key.set(own)]), ...narrower);
  });
  // Settings for the whole build may read it too.
  return [entryOf(rootProject, key.in(ThisBuild).set(value)), ...entries];
}
