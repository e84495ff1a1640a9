// tsbt's own build. What it publishes is bundled, so `compile` only checks, and the `build` script writes dist/.
import { project } from 'tsbt';
import { addCommandAlias, compilerOptions, NodeTestPlugin, scriptOptions } from 'tsbt/plugins';

const source = ['bin/**', 'core/**', 'plugins/**', 'toolkit/**', 'tsconfig.json'];

// The tests that import node:test are those of the templates and the example.
export default project()
  .disablePlugins(NodeTestPlugin)
  .settings(
    compilerOptions.set({ noEmit: true }),
    scriptOptions.set({
      build: { inputs: [...source, '.ci/build.mjs', '.ci/bundle.mjs'], outputs: ['dist'] },
      imports: { inputs: [...source, '.ci/imports.mjs'], outputs: [] },
      lint: { outputs: [] },
      'format:check': { outputs: [] },
    }),
    addCommandAlias('check', 'all format:check lint imports compile'),
  );
