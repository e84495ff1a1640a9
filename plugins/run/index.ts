import { aggregate, Compile, constant, definePlugin, dynamicInputTask, dynamicTask, inConfig } from 'tsbt';
import { BuildError, onDemand, parsers, Runtime, task, Test } from 'tsbt';
import type { Configuration, Definitions, InputTask, Task, TaskContext } from 'tsbt';
import { connectInput, forkOptions, ForkPlugin, runProgram, type ForkOptions, type Program } from '../fork/index.ts';
import { nodeInstance, NodePlugin } from '../node/index.ts';
import { products, ScriptsPlugin } from '../scripts/index.ts';
import { compilations, compile, overlayOptions, sources, type OverlayOptions } from '../typescript/index.ts';
import { isWatching, watchSources } from '../watch/index.ts';
import { discoveredMainModules, mainModule, run, runMain } from './keys.ts';

export * from './keys.ts';

const looks = { tags: { all: 0 }, readOnly: true };
let choosing: Promise<typeof import('./choice.ts')> | undefined;

/**
 * What to start Node.js with, besides `--enable-source-maps`, so that stack traces point at the sources of the enclosing
 * project and its dependencies even where the compiler writes no source maps.
 */
export const stackTraceOptions: Task<OverlayOptions> = task(
  { all: compilations.in(Compile).all({ projects: 'dependencies', includeSelf: true }) },
  async ({ all }, context) => (await import('./trace-plan.ts')).traceSupport(all.flat(), context),
  { tags: { all: 0 } },
);

const built = {
  products,
  compiled: compile.in(Compile).optional,
  compilations: compilations.in(Compile).optional,
  // In a configuration such as `Test`, its own sources are checked too.
  checked: compile.optional,
  own: compilations.optional,
  traces: stackTraceOptions,
  node: nodeInstance,
  overlay: overlayOptions,
};

// The question comes when the build has had its say.
const choice = task(
  { modules: discoveredMainModules, products },
  async ({ modules }, context) => {
    context.report({ status: 'fresh' });
    return (await (choosing ??= import('./choice.ts'))).chooseModule(modules, context);
  },
  { tags: { all: 0 } },
);

/**
 * A task that builds the enclosing project and gives one of its modules as a program for `runProgram`. `module` is what
 * `runMain` would take, or a task that gives that. Where it is `undefined`, the choice is made as `run` makes it.
 */
export function moduleProgram(module: string | Task<string | undefined>): Task<Program> {
  const name =
    typeof module === 'string'
      ? constant(module)
      : dynamicTask({ module }, ({ module }) => {
          if (module === undefined || module === null) return choice;
          if (typeof module === 'string') return constant(module);
          throw new BuildError(`mainModule must be a path, but is ${JSON.stringify(module)}.`);
        });
  return task(
    { module: name, ...built },
    async (values, context) => (await import('./launch.ts')).programOf(values, context),
    {
      tags: { all: 0 },
    },
  );
}

const args = parsers.words('<argument>');
const module = parsers.word('<module>', { suggestions: discoveredMainModules });

const launch = (
  { program, args, fork }: { program: Program; args: string[]; fork: ForkOptions },
  context: TaskContext,
): Promise<void> => runProgram({ ...program, args }, fork, context);

/** A program may run for ever, and must not keep other tasks or other invocations waiting. */
const options = { tags: { all: 0, persistent: 1 } };

function runDefinitions(configuration: Configuration): Definitions {
  const fork = forkOptions(configuration, run);
  const named: InputTask<void> = dynamicInputTask({ module, args, fork, products }, ({ module, args }) =>
    task({ program: moduleProgram(module), args: constant(args), fork }, launch, options),
  );
  return onDemand(
    run.from({ args, program: moduleProgram(mainModule.in(configuration, run)), fork }, launch, options),
    runMain.set(named),
  );
}

const discovery = discoveredMainModules.from(
  { main: compilations.in(Compile).optional, own: compilations.optional, chosen: sources.in(Compile).optional },
  async ({ main = [], own = [], chosen = [] }, { project, report }) => {
    report({ status: 'fresh' });
    // No compilation lists the sources that are generated, or that lie in further folders.
    const listed = new Set(main.flatMap((each) => each.sources));
    const added = main.slice(0, 1).map((each) => ({ ...each, sources: chosen.filter((path) => !listed.has(path)) }));
    return (await import('./main-module.ts')).discoverPrograms(project, [...main, ...own, ...added]);
  },
  looks,
);

/** `run` and `runMain` for a configuration with sources of its own, as `Test` has them. */
export function runSettings(configuration: Configuration): Definitions {
  return inConfig(configuration, onDemand(discovery), runDefinitions(configuration));
}

/** `run` and `runMain`: compile a project and start one of its modules. */
export const RunPlugin = definePlugin({
  name: 'run',
  description: "Runs a project's programs.",
  requires: [ScriptsPlugin, ForkPlugin, NodePlugin],
  trigger: 'allRequirements',
  globalSettings: [
    connectInput.in(run).set(true),
    [run, runMain].map((key) => [
      aggregate.in(key).set(false),
      // No task reads JavaScript that is run as it is.
      watchSources.in(key).set(['*.{js,mjs,cjs}', '{bin,src}/**/*.{js,mjs,cjs}']),
    ]),
  ],
  projectSettings: [
    onDemand(
      mainModule.from(
        {},
        async (_, { project, report }) => {
          report({ status: 'fresh' });
          return (await import('./main-module.ts')).discoverMain(project.directory, project.manifest);
        },
        { readOnly: true },
      ),
      discovery,
    ),
    runDefinitions(Runtime),
    runSettings(Test),
  ],
  hooks(hooks) {
    hooks.afterCommand.tap('run', ({ state }) => {
      if (!isWatching(state)) void choosing?.then(({ forgetChoices }) => forgetChoices(state.invocation));
    });
  },
});
