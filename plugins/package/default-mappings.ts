import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BuildError, expandPatterns, relativePath } from 'tsbt';
import { otherManifests } from '../../toolkit/package-managers/manifest-formats.ts';
import type { ManagerProgram } from '../../toolkit/package-managers/program.ts';
import type { Mapping } from './keys.ts';
import { type Fields, readFields, stringItems } from './manifest-file.ts';
import { listPackage } from './pack-list.ts';
import { publishOption } from './publish-config.ts';

/** A project, and whose rules it is packed by. */
export interface Site {
  readonly directory: string;
  readonly root: string;
  readonly manager: ManagerProgram;
}

/** The folder that becomes the package: the project's own, unless pnpm's `publishConfig.directory` names another. */
export function packageFolder({ directory, manager }: Site): string {
  const named = manager.name === 'pnpm' ? publishOption(readFields(directory), 'directory') : undefined;
  if (typeof named !== 'string') return directory;
  const folder = resolve(directory, named);
  if (readFields(folder)) return folder;
  throw new BuildError(`publishConfig.directory is "${named}", but that folder has no package.json.`, {
    position: { file: join(directory, 'package.json') },
    hint: 'Write one there in the build or prepack script.',
  });
}

/** The names of the README and the licence in a folder. */
export function alwaysPacked(folder: string): string[] {
  return readdirSync(folder).filter((name) => /^(?:readme|licen[cs]e|copying)(?:\.\w+)?$/i.test(name));
}

/** The files that the project's package manager would pack, given the manifest that goes with them. */
export async function defaultMappings(site: Site, manifest: Fields): Promise<Mapping[]> {
  const { root, manager } = site;
  const folder = packageFolder(site);
  // npm's list goes by `files` only where that stands in a file.
  const hasManifest = existsSync(join(folder, 'package.json'));
  if (!hasManifest && Array.isArray(manifest['files'])) {
    const paths = expandPatterns(folder, [...stringItems(manifest['files']), ...alwaysPacked(folder)]);
    return paths.map((path) => [path, relativePath(folder, path)]);
  }
  const isNpmWorkspace = manager.name === 'npm' && readFields(root)?.['workspaces'] !== undefined;
  const listed = await listPackage(folder, manifest, manager, isNpmWorkspace ? root : undefined);
  // A manifest in another format is packed as a package.json.
  const own =
    hasManifest || manager.name !== 'pnpm' ? listed : listed.filter(([, path]) => !otherManifests.includes(path));
  const isLicence = (path: string): boolean => /^licen[cs]e(?:\..+)?$/i.test(path);
  if (manager.name !== 'pnpm' || folder === root || own.some(([, path]) => isLicence(path))) return own;
  // pnpm gives a member with no licence file the workspace's.
  const licences = readdirSync(root, { withFileTypes: true }).filter((each) => each.isFile() && isLicence(each.name));
  return [...own, ...licences.map(({ name }): Mapping => [join(root, name), name])];
}
