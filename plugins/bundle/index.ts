import { join } from 'node:path';
import { Compile, definePlugin, mapTask, name, Runtime, Tags, target } from 'tsbt';
import { targetFolders } from '../clean/index.ts';
import { nodeVersion } from '../node/index.ts';
import { mainModule, moduleProgram, RunPlugin } from '../run/index.ts';
import { compilations } from '../typescript/index.ts';
import { dependencyFingerprint } from '../workspace/index.ts';
import { bundle, bundleOptions, bundleOutputPath } from './keys.ts';

export * from './keys.ts';

const inputs = {
  name,
  target,
  path: bundleOutputPath,
  options: bundleOptions,
  nodeVersion,
  program: moduleProgram(mainModule.in(Runtime, bundle)),
  dependencyFingerprint,
  // esbuild reads the `tsconfig` of each source that it meets, with all that this extends.
  configurations: mapTask(
    { all: compilations.in(Compile).all({ projects: 'dependencies', includeSelf: true }) },
    ({ all }) => all.flat().map(({ options, sources }) => ({ options, sources })),
  ),
};

/** `bundle`: one runnable file, made with esbuild. It is off until a project enables it. */
export const BundlePlugin = definePlugin({
  name: 'bundle',
  description: 'Makes one runnable file of a project, with esbuild.',
  requires: [RunPlugin],
  globalSettings: [bundleOutputPath.set(undefined), bundleOptions.set({}), targetFolders.append('bundle')],
  projectSettings: [
    bundle.from(inputs, async (values, context) => (await import('./bundling.ts')).makeBundle(values, context), {
      tags: { [Tags.CPU]: 1 },
      cache: {
        outputs: ({ path, target }) => [path ?? join(target, 'bundle')],
        narrow: { program: ({ file, node, env }) => ({ value: [file, node !== undefined, env?.['TSBT_OVERLAY']] }) },
      },
    }),
  ],
});
