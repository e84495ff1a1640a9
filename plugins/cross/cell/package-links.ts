import { readdirSync, readlinkSync, realpathSync, type Dirent } from 'node:fs';
import { basename, join, relative, sep } from 'node:path';
import { isInside, relativePath, type Build } from 'tsbt';
import type { Plan } from './copy.ts';

/** A link that tsbt made, for `dependsOn` or `localDependencies`. The copy's build makes its own. */
const ownLink = /(^|[\\/])\.tsbt-(links|local)[\\/]/;
/** What tools write into a `node_modules` folder, and each combination must have to itself. */
const scratch = /^\.(cache|tmp|vite.*|tsbt-(links|local))$/;

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    // A dangling link, or a file where a folder was expected.
    return undefined;
  }
}

const entriesOf = (folder: string): Dirent[] => attempt(() => readdirSync(folder, { withFileTypes: true })) ?? [];
const isOwnLink = (path: string, entry: Dirent): boolean => entry.isSymbolicLink() && ownLink.test(readlinkSync(path));

/**
 * Plans the copy of a `node_modules` folder: a link for each package. One that is a member of the workspace leads to the
 * copy of that member, so that siblings import each other's output of the same combination.
 */
export function linkPackages(plan: Plan, modules: string, { root, targetRoot }: Build, copyRoot: string): void {
  const realRoot = realpathSync.native(root);
  const linkPackage = (path: string, entry: Dirent): void => {
    if (isOwnLink(path, entry)) return;
    const real = entry.isSymbolicLink() ? attempt(() => realpathSync.native(path)) : undefined;
    const inner = real !== undefined && isInside(realRoot, real) ? relative(realRoot, real) : undefined;
    const isMember =
      inner !== undefined && !inner.split(sep).includes('node_modules') && inner.split(sep)[0] !== basename(targetRoot);
    plan.set(relativePath(root, path), { link: isMember ? join(copyRoot, inner) : path });
  };
  for (const entry of entriesOf(modules)) {
    const path = join(modules, entry.name);
    if (entry.name === '.bin') {
      // Both links and launchers find their program from where they lie, and so by way of the copy's links.
      for (const program of entriesOf(path).filter((each) => !each.isDirectory())) {
        const file = join(path, program.name);
        if (isOwnLink(file, program)) continue;
        plan.set(relativePath(root, file), program.isSymbolicLink() ? { link: readlinkSync(file) } : { file });
      }
    } else if (entry.name.startsWith('@')) {
      for (const scoped of entriesOf(path)) linkPackage(join(path, scoped.name), scoped);
    } else if (entry.isFile()) plan.set(relativePath(root, path), { file: path });
    else if (!scratch.test(entry.name)) linkPackage(path, entry);
  }
}
