import { settingKey, type Build, type SessionEntry, type State } from 'tsbt';

/** Values by the name of their axis. */
export type Combination = Readonly<Record<string, string>>;

/** What `++` has chosen, or `+` for one of its turns. */
export interface Switch {
  readonly values: Combination;
  /** The axes whose value every project gets, whatever it lists. */
  readonly forced: readonly string[];
  /** The ids of the projects that tasks run in. By default, those that list the values. */
  readonly selected?: readonly string[] | undefined;
  /** More definitions for the build that the commands run in. */
  readonly extra?: ((build: Build) => SessionEntry[]) | undefined;
  /** Set while `+` goes through several combinations. */
  readonly turn?: Turn | undefined;
}

/** What one turn of `+` collects. */
export interface Turn {
  /** The ids of the projects in which a task has failed. */
  readonly failed: Set<string>;
  /** The commands that are put off until every combination has passed. */
  readonly deferred: Set<string>;
}

/** A command's stay in a switched build. */
export interface Visit {
  /** The state that it came from. */
  readonly home: State;
  readonly selected: ReadonlySet<string>;
  /** The folders whose files a project's copy has in `src`, so that a message names them by another path. */
  laidOver(project: string): string[];
}

const attribute = { namespace: 'cross' };

/** The switch in effect, as an attribute of the state. The state's own build stays as it was. */
export const currentSwitch = settingKey<Switch | undefined>('switch', 'The values that are switched.', attribute);

/** The attribute of a state whose build is a switched one. */
export const currentVisit = settingKey<Visit | undefined>('visit', 'Where a switched command came from.', attribute);

/** Defined in a build that has more axes than the built-in ones. */
export const hasOwnAxes = settingKey<boolean>('hasOwnAxes', 'Whether the build declares an axis.', attribute);

/** The folder in the root's `target` that holds the cells. Its dot keeps it from a `tsconfig` with no `include`. */
export const cellsFolder = '.cross';

/** A state back on the build that the user loaded. */
export function backHome(state: State): State {
  const home = state.attribute(currentVisit)?.home;
  if (!home) return state;
  const { host, options, autoReload } = home;
  return state.withBuild(home.build).with({ host, options, autoReload }).withAttribute(currentVisit, undefined);
}
