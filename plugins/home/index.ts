import { join } from 'node:path';
import { definePlugin, dependencyFields, readManifest, showPath, type LoadContext, type Manifest } from 'tsbt';

const namesIn = (manifest: Manifest | undefined): string[] =>
  dependencyFields.flatMap((field) => Object.keys(manifest?.[field] ?? {}));

function globalPackages({ files, host, root, log }: LoadContext): string[] {
  const folder = join(host.home, 'plugins');
  const listed = namesIn(readManifest(files, folder));
  // Two copies of one plugin cannot be loaded, and the build's is the one that it was written for.
  const own = listed.length > 0 ? namesIn(readManifest(files, root)) : [];
  return [...new Set(listed)].sort().flatMap((name) => {
    if (name === 'tsbt' || own.includes(name)) return [];
    const installed = files.realPath(join(folder, 'node_modules', name));
    if (installed === undefined)
      log.warn(`The global package ${name} is not installed. Run npm install in ${showPath(folder, host.cwd)}.`);
    return installed ?? [];
  });
}

/** Gives every build the plugin packages that `plugins/package.json` in the home folder depends on. */
export const HomePlugin = definePlugin({
  name: 'home',
  description: 'Finds the plugin packages that are installed in the home folder.',
  trigger: 'allRequirements',
  hooks: (hooks) => hooks.findPlugins.tap('home', globalPackages),
});
