import { existsSync, lstatSync, mkdirSync, readlinkSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { BuildError, foldersUpFrom, installation, isInside, showPath, toError, type State } from 'tsbt';

const sdkFolder = '.tsbt-sdk';

/** A project that has this file wants the running tsbt linked in beside it. */
export const sdkMarker = `${sdkFolder}/types.d.ts`;

/**
 * Points the links in a project's `.tsbt-sdk/node_modules` at the running tsbt and at its Node.js types.
 * They cannot be in the project's own `node_modules`: npm would prune them, or else run tsbt's `prepare` script and
 * write this machine's path into the lockfile.
 */
export function linkSdk(project: string): void {
  const nodeTypes = dirname(createRequire(import.meta.url).resolve('@types/node/package.json'));
  link(project, 'tsbt', installation.directory);
  link(project, '@types/node', nodeTypes);
}

/** Mends the links of each project that has the marker: a fresh clone has none, and tsbt may have moved. */
export function keepSdksLinked(state: State): State {
  for (const { directory } of state.build.projects) {
    if (!existsSync(join(directory, sdkMarker))) continue;
    try {
      linkSdk(directory);
    } catch (error) {
      const folder = showPath(join(directory, sdkFolder), state.host.cwd);
      state.log.warn(`Cannot link tsbt's types into ${folder}: ${toError(error).message}`);
    }
  }
  return state;
}

function link(project: string, name: string, target: string): void {
  const path = join(project, sdkFolder, 'node_modules', name);
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (entry?.isSymbolicLink() && resolve(readlinkSync(path)) === target) return;
  const isLink = (folder: string): boolean => lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink() === true;
  const detour = foldersUpFrom(dirname(path)).find((folder) => !isInside(folder, project) && isLink(folder));
  if (detour !== undefined || entry?.isSymbolicLink() === false) {
    throw new BuildError(
      `${showPath(detour ?? path, project)} is in the way. Delete it, and tsbt makes the link again.`,
    );
  }
  mkdirSync(dirname(path), { recursive: true });
  const draft = `${path}.${process.pid}.tmp`;
  rmSync(draft, { force: true });
  symlinkSync(target, draft, 'junction');
  // Windows cannot rename over a junction.
  if (process.platform === 'win32') rmSync(path, { force: true });
  renameSync(draft, path);
}
