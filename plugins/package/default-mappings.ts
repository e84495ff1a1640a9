import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { BuildError, expandPatterns, relativePath } from 'tsbt';
import type { PackageManager } from '../workspace/index.ts';
import type { Mapping } from './keys.ts';
import { type Fields, readFields, stringItems } from './manifest-file.ts';
import { listPackage } from './pack-list.ts';
import { publishOption } from './publish-config.ts';

/** A project, and whose rules it is packed by. */
export interface Site {
  readonly directory: string;
  readonly root: string;
  readonly manager: PackageManager['name'];
}

/** The folder that becomes the package: the project's own, unless pnpm's `publishConfig.directory` names another. */
export function packageFolder({ directory, manager }: Site): string {
  const named = manager === 'pnpm' ? publishOption(readFields(directory), 'directory') : undefined;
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
  if (!readFields(folder) && Array.isArray(manifest['files'])) {
    const paths = expandPatterns(folder, [...stringItems(manifest['files']), ...alwaysPacked(folder)]);
    return paths.map((path) => [path, relativePath(folder, path)]);
  }
  const isNpmWorkspace = manager === 'npm' && readFields(root)?.['workspaces'] !== undefined;
  const own = await listPackage(folder, manifest, isNpmWorkspace ? root : undefined);
  const isLicence = (path: string): boolean => /^licen[cs]e(?:\..+)?$/i.test(path);
  if (manager !== 'pnpm' || folder === root || own.some(([, path]) => isLicence(path))) return own;
  // pnpm gives a member with no licence file the workspace's.
  const licences = readdirSync(root, { withFileTypes: true }).filter((each) => each.isFile() && isLicence(each.name));
  return [...own, ...licences.map(({ name }): Mapping => [join(root, name), name])];
}
