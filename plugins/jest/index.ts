import { join } from 'node:path';
import { definePlugin, readManifest, type Manifest, type ProjectFacts } from 'tsbt';
import { testFrameworks, TestPlugin, type TestFramework } from '../test/index.ts';
import { oldestMajor, readJestCall } from './command.ts';

let loading: Promise<typeof import('./driver.ts')> | undefined;
const driver = (): NonNullable<typeof loading> => (loading ??= import('./driver.ts'));

const jest: TestFramework = {
  name: 'jest',
  measuresCoverage: true,
  recognizes: (command) => readJestCall(command) !== undefined,
  discover: async (setup, context) => (await driver()).discover(setup, context),
  run: async (request, context) => (await driver()).run(request, context),
};

/** Whether a manifest asks for a Jest that tsbt can drive, or for an older one. It is `undefined` if for neither. */
function asksForJest(manifest: Manifest | undefined): boolean | undefined {
  const range = manifest?.devDependencies?.['jest'] ?? manifest?.dependencies?.['jest'];
  return range === undefined ? undefined : !(Number(/^[~^=]?(\d+)[^|]*$/.exec(range)?.[1]) < oldestMajor);
}

const callsJest = (manifest: Manifest | undefined): boolean => /\bjest\b/.test(manifest?.scripts?.['test'] ?? '');

/** What each root said when its build was last loaded. Asking for each member would add up. */
const roots = new Map<string, boolean | undefined>();

function usesJest({ manifest, buildRoot, hasFile }: ProjectFacts): boolean {
  const isAsked = asksForJest(manifest) ?? roots.get(buildRoot) ?? callsJest(manifest);
  // Under Plug'n'Play, only Yarn can start it.
  return isAsked && !hasFile(join(buildRoot, '.pnp.cjs'));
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
      const manifest = readManifest(files, root);
      roots.set(root, asksForJest(manifest) ?? (callsJest(manifest) || undefined));
    });
    hooks.afterRun.tapPromise('jest', async ({ signal }) => (await loading)?.endRun(signal));
  },
});
