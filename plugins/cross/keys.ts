import { Global, settingKey, ThisBuild, type Definitions, type SettingKey } from 'tsbt';
import type { ModuleFormat } from '../typescript/index.ts';
import { hasOwnAxes } from './switch.ts';

/** The values of `typescriptVersion` that `+` runs a command for, such as `['5.9', '7.1']`. */
export const crossTypeScriptVersions = settingKey<readonly string[]>(
  'crossTypeScriptVersions',
  'The versions of TypeScript that + runs a command for.',
);

/** The values of `moduleFormat` that `+` runs a command for. With both, `+package` makes one tarball that has both. */
export const crossModuleFormats = settingKey<readonly ModuleFormat[]>(
  'crossModuleFormats',
  'The module formats that + runs a command for.',
);

/** The values of `nodeVersion` that `+` runs a command for, such as `['20', '22']`. */
export const crossNodeVersions = settingKey<readonly string[]>(
  'crossNodeVersions',
  'The versions of Node.js that + runs a command for.',
);

/** The copies of tsbt that `^scripted` tests a plugin against: versions, or tarballs and folders relative to the project. */
export const crossTsbtVersions = settingKey<readonly string[]>(
  'crossTsbtVersions',
  'The versions, tarballs or folders of tsbt that ^ runs a command for.',
  { minor: true },
);

/** A setting that `+` and `++` switch, with the setting that lists its values. */
export interface CrossAxis {
  readonly key: SettingKey<string>;
  readonly values: SettingKey<readonly string[]>;
  /** Whether it holds versions, so that `5.9` also stands for `5.9.3`. */
  readonly isVersion?: boolean;
  /** The only values that it can have. */
  readonly choices?: readonly string[];
}

/** The axes of `+` and `++`. Read in `Global`; add to it with `crossAxis`. */
export const crossAxes = settingKey<readonly CrossAxis[]>('crossAxes', 'The settings that + and ++ switch.', {
  minor: true,
});

/** Makes a setting an axis, as in `crossAxis(database, crossDatabases)`. */
export function crossAxis<T extends string>(
  key: SettingKey<T>,
  values: SettingKey<readonly T[]>,
  options: Pick<CrossAxis, 'isVersion' | 'choices'> = {},
): Definitions {
  return [crossAxes.in(Global).append({ ...options, key, values }), hasOwnAxes.in(ThisBuild).set(true)];
}

/**
 * Whether `+` runs a task once, with every module format in the tarballs, instead of once for each combination. Set it
 * in the task's scope: `crossOnce.in(release).set(true)`.
 */
export const crossOnce = settingKey<boolean>('crossOnce', 'Whether + runs a task once, for all module formats.', {
  minor: true,
});

/**
 * Globs, relative to the root, of files that other combinations need although git ignores their folder. A leading `!`
 * leaves files out. Set it in `ThisBuild`.
 */
export const crossFiles = settingKey<readonly string[]>(
  'crossFiles',
  "Files to add to, or leave out of, each combination's copy of the workspace.",
  { minor: true },
);
