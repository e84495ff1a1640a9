import { join } from 'node:path';
import { definePlugin, readManifest, type Manifest, type ProjectFacts } from 'tsbt';
import { testFrameworks, TestPlugin, type TestFramework } from '../test/index.ts';
import { readJestCall } from './command.ts';
import { hasTestedJest } from './versions.ts';

let loading: Promise<typeof import('./driver.ts')> | undefined;
const driver = (): NonNullable<typeof loading> => (loading ??= import('./driver.ts'));

const jest: TestFramework = {
  name: 'jest',
  measuresCoverage: true,
  recognizes: (command) => readJestCall(command) !== undefined && hasTestedJest(command.directory),
  discover: async (setup, context) => (await driver()).discover(setup, context),
  run: async (request, context) => (await driver()).run(request, context),
};

function declaresJest(manifest: Manifest | undefined): boolean {
  const { dependencies, devDependencies, scripts } = manifest ?? {};
  return (
    (devDependencies?.['jest'] ?? dependencies?.['jest']) !== undefined || /\bjest\b/.test(scripts?.['test'] ?? '')
  );
}

/** The roots that declared it when their builds were last loaded. Asking for each member would add up. */
const declaringRoots = new Set<string>();

function usesJest({ manifest, buildRoot, hasFile }: ProjectFacts): boolean {
  // Under Plug'n'Play, only Yarn can start it.
  return (declaringRoots.has(buildRoot) || declaresJest(manifest)) && !hasFile(join(buildRoot, '.pnp.cjs'));
}

/** Runs tests with the project's own Jest, under its own configuration and transforms. */
export const JestPlugin = definePlugin({
  name: 'jest',
  description: 'Runs tests with Jest.',
  requires: [TestPlugin],
  trigger: 'allRequirements',
  when: usesJest,
  projectSettings: [testFrameworks.append(jest)],
  hooks(hooks) {
    hooks.discoverProjects.tap('jest', ({ files, root }) => {
      declaringRoots[declaresJest(readManifest(files, root)) ? 'add' : 'delete'](root);
    });
    hooks.afterRun.tapPromise('jest', async ({ signal }) => (await loading)?.endRun(signal));
  },
});
