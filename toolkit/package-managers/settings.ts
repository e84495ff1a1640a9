import { join } from 'node:path';
import { bunLayers } from './bun-settings.ts';
import { aboutRegistries, type Doubt, type Layer, type Setting } from './layer.ts';
import { pnpmLayers } from './pnpm-settings.ts';
import { managerProgram, type ManagerSite } from './program.ts';
import { Sources, type Folders, type ReadText } from './sources.ts';
import { yarnLayers } from './yarn-settings.ts';

/** Where settings are read for. */
export interface SettingsSite extends ManagerSite {
  /** The member in which the package manager is run. By default it is the root. */
  readonly directory?: string;
  /** Reads files in place of the disk, as a load does that must know what it has read. */
  readonly read?: ReadText;
}

/** A package manager's settings, from all of its files and variables. */
export interface ManagerSettings {
  /**
   * A setting by the name that `.npmrc` would give it: `script-shell` for `scriptShell`, and `run.shell` for one in a
   * table. It is `undefined` where the package manager's default holds.
   */
  get(name: string): Setting | undefined;
  /** What could not be read or understood. Whoever depends on the settings must not go on as if it were not there. */
  readonly doubts: readonly Doubt[];
}

function npmLayers({ root, folders }: Folders, sources: Sources): Layer[] {
  const own = sources.npmrc(join(root, '.npmrc'));
  // npm passes over a member's own file. A registry that is named there is still the one that was meant.
  const members = folders.slice(0, -1).map((folder) => aboutRegistries(sources.npmrc(join(folder, '.npmrc'))));
  return [sources.npmVariables, ...members, own, ...sources.userNpmrcs(root, [own])];
}

/** Reads the settings as the workspace's package manager, in the version that would run, sees them. */
export function managerSettings(site: SettingsSite): ManagerSettings {
  const { root, directory = root, manager, env, read } = site;
  const sources = new Sources(env, read);
  const folders = { root, folders: [...new Set([directory, root])] };
  const layers = {
    npm: () => npmLayers(folders, sources),
    // Version 10 is the one that tsbt fetches for a user who has none.
    pnpm: () => pnpmLayers(folders, managerProgram(site).major ?? 10, sources),
    yarn: () => yarnLayers(folders, managerProgram(site).major ?? 1, sources),
    bun: () => bunLayers(folders, sources),
  }[manager.name]();
  // It names a program to run, which no other package manager would.
  const isForeign = (name: string): boolean => manager.name !== 'pnpm' && name.endsWith('tokenHelper');
  return {
    get: (name) => (isForeign(name) ? undefined : layers.find((layer) => layer.has(name))?.get(name)),
    doubts: sources.doubts,
  };
}
