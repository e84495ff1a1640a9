import { definePlugin, readManifest, type FileReader, type Manifest, type ProjectFacts } from 'tsbt';
import { testFrameworks, TestPlugin, testsImport, type TestFramework } from '../test/index.ts';
import { hasTestedVitest } from './versions.ts';

/** Ways of calling Vitest that do more than run a fixed set of test files once, and so are left to the script. */
const otherModes =
  /^(bench|list|init|related|typecheck|doctor|--(help|version|changed|last-?[fF]ailed|clear-?[cC]ache|list-?[tT]ags|shard|merge-?[rR]eports|standalone|ui|inspect(-?[bB]rk)?)(=.*)?)$/;

const vitest: TestFramework = {
  name: 'vitest',
  measuresCoverage: true,
  recognizes: ({ words, directory }) =>
    words[0] === 'vitest' && !words.some((word) => otherModes.test(word)) && hasTestedVitest(directory),
  discover: async (setup, context) => (await import('./driver.ts')).discover(setup, context),
  run: async (request, context) => (await import('./driver.ts')).run(request, context),
};

function declaresVitest(files: FileReader, directory: string, manifest: Manifest | undefined): boolean {
  const { dependencies, devDependencies, scripts } = manifest ?? {};
  return (
    [dependencies, devDependencies].some((list) => list?.['vitest'] !== undefined) ||
    /\bvitest\b/.test(scripts?.['test'] ?? '') ||
    files.list(directory).some(({ name }) => /^vitest\.(config|workspace|projects)\./.test(name))
  );
}

/** The roots that declared it when their builds were last loaded. Asking for each member would add up. */
const declaringRoots = new Set<string>();

function usesVitest(project: ProjectFacts): boolean {
  const { buildRoot, directory, manifest } = project;
  return (
    declaringRoots.has(buildRoot) ||
    project.ask((files) => declaresVitest(files, directory, manifest)) ||
    testsImport(project, 'vitest')
  );
}

/** Runs tests with the project's own Vitest, which serves all projects and stays warm. */
export const VitestPlugin = definePlugin({
  name: 'vitest',
  description: 'Runs tests with Vitest.',
  requires: [TestPlugin],
  trigger: 'allRequirements',
  when: usesVitest,
  projectSettings: [testFrameworks.append(vitest)],
  hooks(hooks) {
    hooks.discoverProjects.tap('vitest', ({ files, root }) => {
      const isDeclared = files.ask((reader) => declaresVitest(reader, root, readManifest(reader, root)));
      declaringRoots[isDeclared ? 'add' : 'delete'](root);
    });
  },
});
