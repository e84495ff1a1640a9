import { settingKey, taskKey } from 'tsbt';

/** Stores the project's tarball in the home folder, for other builds to name in `localDependencies`. */
export const publishLocal = taskKey<void>('publishLocal', 'Stores the package in the home folder, for other builds.');

/**
 * The locally published packages to install, each as `name` (the version published last) or `name@range`. They change
 * neither the manifest nor the lockfile, and take the place of an installed package of the same name.
 */
export const localDependencies = settingKey<readonly string[]>(
  'localDependencies',
  'The locally published packages to install.',
);
