import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { BuildError, isInside, isRecord } from 'tsbt';
import { type Fields, readFields, stringEntries, stringItems } from './manifest-file.ts';

/** An installed package that travels inside the tarball. */
export interface Bundle {
  /** Where it is installed. */
  readonly directory: string;
  /** Its folder in the tarball. */
  readonly path: string;
  readonly manifest: Fields;
  readonly isLink: boolean;
}

/**
 * Finds the packages in `bundleDependencies` and all that they need. One that lies in the package's
 * own `node_modules` keeps its place. One that was hoisted or linked from elsewhere goes where
 * Node.js will find it from the package that needs it.
 */
export function findBundles(directory: string, manifest: Fields): Bundle[] {
  const top: Bundle = { directory, path: '', manifest, isLink: false };
  const placed = new Map<string, Bundle>();
  const queue = bundledNames(manifest).map((name) => ({ name, parent: top }));
  for (const { name, parent } of queue) {
    const installed = findInstalled(name, parent);
    if (installed === undefined) {
      if (parent !== top || names(manifest.optionalDependencies).includes(name)) continue;
      throw new BuildError(`${name} is in bundleDependencies, but it is not installed.`, {
        position: { file: join(directory, 'package.json') },
        hint: 'Install the dependencies, or take it off that list.',
      });
    }
    const visible = visibleFrom(parent.path, name, placed);
    if (visible && realpathSync(visible.directory) === realpathSync(installed)) continue;
    const own = relative(directory, installed).split(sep).join('/');
    const staysPut = isInside(directory, installed) && /^node_modules\/(?!\.)/.test(own);
    const moved = visible ? `${parent.path}/node_modules/${name}` : `node_modules/${name}`;
    const bundle: Bundle = {
      directory: installed,
      path: staysPut && !placed.has(own) ? own : moved,
      manifest: readFields(installed) ?? {},
      isLink: lstatSync(installed).isSymbolicLink(),
    };
    placed.set(bundle.path, bundle);
    queue.push(...runtimeNames(bundle.manifest).map((name) => ({ name, parent: bundle })));
  }
  return [...placed.values()];
}

function bundledNames(manifest: Fields): string[] {
  const listed = manifest.bundleDependencies ?? manifest.bundledDependencies;
  if (listed === true) return names(manifest.dependencies);
  const development = names(manifest.devDependencies);
  // npm bundles only what is also a dependency at run time.
  return (isRecord(listed) ? Object.keys(listed) : stringItems(listed)).filter(
    (name) => runtimeNames(manifest).includes(name) && !development.includes(name),
  );
}

function runtimeNames(manifest: Fields): string[] {
  return [...names(manifest.dependencies), ...names(manifest.optionalDependencies)];
}

function names(field: unknown): string[] {
  return stringEntries(field).map(([name]) => name);
}

function findInstalled(name: string, parent: Bundle): string | undefined {
  let folder = parent.isLink ? realpathSync(parent.directory) : parent.directory;
  for (;;) {
    const candidate = join(folder, 'node_modules', name);
    if (existsSync(join(candidate, 'package.json'))) return candidate;
    if (dirname(folder) === folder) return undefined;
    folder = dirname(folder);
  }
}

/** The bundle that an import of `name` would reach from a folder of the tarball. */
function visibleFrom(path: string, name: string, placed: Map<string, Bundle>): Bundle | undefined {
  const segments = path.split('/').filter(Boolean);
  for (let length = segments.length; length >= 0; length--) {
    const bundle = placed.get([...segments.slice(0, length), 'node_modules', name].join('/'));
    if (bundle) return bundle;
  }
  return undefined;
}
