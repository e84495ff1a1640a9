import { definePlugin, installation } from 'tsbt';
import type { InstallContext } from '../workspace/index.ts';
import { tsbtVersion } from './keys.ts';

export * from './keys.ts';

/**
 * Gives the folder of a copy of tsbt, ready to run. `release` is an exact version, the URL or path of a tarball, or the
 * path of a folder; a path starts from `base`. All but a folder are installed into the home folder, once.
 */
export async function installTsbt(release: string, base: string, context: InstallContext): Promise<string> {
  return (await import('./release.ts')).ensureRelease(release, base, context);
}

/** Says which tsbt is running. The choice is made before any build is loaded, by the program in `bin/`. */
export const LauncherPlugin = definePlugin({
  name: 'launcher',
  description: 'Says which version of tsbt is running.',
  trigger: 'allRequirements',
  globalSettings: [tsbtVersion.set(installation.version)],
});
