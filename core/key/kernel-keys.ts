import type { Command } from '../command/command.ts';
import type { State } from '../command/state.ts';
import type { LogLevel } from '../host/log.ts';
import type { Project } from '../project/project.ts';
import type { Restriction } from '../task/tags.ts';
import { settingKey } from './key.ts';

/** Turns one state into the next. */
export type StateTransform = (state: State) => State | Promise<State>;

/** The project's name. It starts from `package.json`, else from the project's id. */
export const name = settingKey<string>('name', "The project's name.");
/** The project's version. It starts from `package.json`, else from `ThisBuild`. */
export const version = settingKey<string>('version', "The project's version.");
/** The project's folder; in `ThisBuild`, the build's root. */
export const baseDirectory = settingKey<string>('baseDirectory', "The project's folder.");
/** The folder for the project's logs, reports and packages. Create it with `build.createTargetFolder`. */
export const target = settingKey<string>('target', "The folder for the project's logs, reports and packages.");
/** The project itself: its id, manifest, dependencies and files. */
export const thisProject = settingKey<Project>('thisProject', 'The project itself.', { minor: true });
/** Whether a task also runs in aggregated projects. Scope it to the task: `aggregate.in(run).set(false)`. */
export const aggregate = settingKey<boolean>('aggregate', 'Whether a task also runs in aggregated projects.');
/** The commands that the build and its plugins add. */
export const commands = settingKey<readonly Command[]>('commands', 'The commands of the build and its plugins.', {
  minor: true,
});
/** The rules that limit which tasks run at once. See `Tags`. */
export const concurrentRestrictions = settingKey<readonly Restriction[]>(
  'concurrentRestrictions',
  'The rules that limit which tasks run at once.',
);
/** The least important level of message that is shown. An option such as `--debug` outranks it. */
export const logLevel = settingKey<LogLevel>('logLevel', 'The least important level of message that is shown.');
/** Applied to the state each time the build has loaded. */
export const onLoad = settingKey<StateTransform>('onLoad', 'Applied to the state when the build has loaded.', {
  minor: true,
});
/** Applied to the state before the build is replaced or closed. */
export const onUnload = settingKey<StateTransform>('onUnload', 'Applied to the state before the build is closed.', {
  minor: true,
});
