import { join } from 'node:path';
import { isBuildError, type LoadContext } from 'tsbt';
import type { Workspace } from './discovery.ts';
import type { Member } from './members.ts';

const definitionFiles = ['ts', 'mts', 'js', 'mjs'].map((extension) => `tsbt.config.${extension}`);

/**
 * Installs, if loading the build could need a package that is missing: plugins come from the root's dependencies, and a
 * member's definition may import the member's. Whatever else is missing can wait for `update`. Says whether it tried.
 */
export async function prepare(workspace: Workspace, context: LoadContext): Promise<boolean> {
  const { root, files, options, host, log } = context;
  const isFresh = !files.hasFile(join(root, 'node_modules'));
  const isLoaded = ({ directory }: Member): boolean =>
    directory === root || (isFresh && definitionFiles.some((name) => files.hasFile(join(directory, name))));
  const members = workspace.members
    .filter(({ manifest }) => manifest.dependencies ?? manifest.devDependencies)
    .filter(isLoaded);
  if (members.length === 0) return false;
  const { findFaults, isWithinInstall } = await import('./tree-check.ts');
  if (isWithinInstall(workspace.layout, host.env) || findFaults(workspace, members).length === 0) return false;
  try {
    await (await import('./installer.ts')).install(workspace, context);
  } catch (error) {
    // With no network, a build that can be looked at is worth more than one that cannot be loaded.
    if (!isBuildError(error) || error.category === 'interrupt' || !options.has('offline')) throw error;
    log.warn(`${error.message}\nGoing on offline, without any plugins that the missing packages have.`);
  }
  return true;
}
