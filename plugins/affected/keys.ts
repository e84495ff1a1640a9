import { settingKey } from 'tsbt';

/**
 * Globs, relative to the build's root, of files outside the members that reach only the projects which name them. For
 * `--affected`, a change to any other file outside the members reaches every project. Set it in `ThisBuild`.
 */
export const unsharedFiles = settingKey<readonly string[]>(
  'unsharedFiles',
  'Files outside the members whose change does not affect every project.',
  { minor: true },
);
