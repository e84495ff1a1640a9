import { aggregate, Compile, definePlugin, parsers, type TaskContext } from 'tsbt';
import { products, ScriptsPlugin } from '../scripts/index.ts';
import { compilations, compile } from '../typescript/index.ts';
import { watchSources } from '../watch/index.ts';
import { mainModule, run, runMain } from './keys.ts';
import type { Launch } from './launch.ts';

export * from './keys.ts';

const launch = async (request: Launch, context: TaskContext): Promise<void> =>
  (await import('./launch.ts')).launch(request, context);

const inputs = {
  args: parsers.words('<argument>'),
  products,
  compiled: compile.in(Compile).optional,
  compilations: compilations.in(Compile).optional,
};

/** A program may run for ever, and must not keep other tasks from starting. */
const options = { tags: { all: 0 } };

/** `run` and `runMain`: compile a project and start one of its modules. */
export const RunPlugin = definePlugin({
  name: 'run',
  description: "Runs a project's programs.",
  requires: [ScriptsPlugin],
  trigger: 'allRequirements',
  globalSettings: [run, runMain].map((key) => [
    aggregate.in(key).set(false),
    // No task reads JavaScript that is run as it is.
    watchSources.in(key).set(['*.{js,mjs,cjs}', '{bin,src}/**/*.{js,mjs,cjs}']),
  ]),
  projectSettings: [
    mainModule.from(
      {},
      async (_, { project, report }) => {
        report({ status: 'fresh' });
        return (await import('./main-module.ts')).discoverMain(project.directory, project.manifest);
      },
      { readOnly: true },
    ),
    run.from({ module: mainModule.in(Compile, run), ...inputs }, launch, options),
    runMain.from({ module: parsers.word('<module>'), ...inputs }, launch, options),
  ],
});
