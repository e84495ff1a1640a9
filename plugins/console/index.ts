import { aggregate, command, commands, constant, definePlugin, inConfig, name, onDemand, parsers } from 'tsbt';
import { Runtime, Test, ThisBuild } from 'tsbt';
import type { Configuration, Definition, Definitions, Task, TaskKey } from 'tsbt';
import { connectInput, forkOptions } from '../fork/index.ts';
import { nodeInstance } from '../node/index.ts';
import { RunPlugin, stackTraceOptions } from '../run/index.ts';
import { dependencyProducts, products } from '../scripts/index.ts';
import { compilations, compile, overlayOptions, quickOverlayOptions } from '../typescript/index.ts';
import { update } from '../workspace/index.ts';
import { cleanupCommands, consoleQuick, consoleTask, initialCommands } from './keys.ts';

export * from './keys.ts';

function define(key: TaskKey<void>, configuration: Configuration, built: Task<unknown>): Definition {
  const inputs = {
    built,
    name,
    isQuick: constant(key === consoleQuick),
    compilations: compilations.in(configuration).optional,
    node: nodeInstance,
    overlay: key === consoleQuick ? quickOverlayOptions : overlayOptions,
    traces: stackTraceOptions,
    fork: forkOptions(configuration, key),
    initialCommands: initialCommands.in(configuration, key),
    cleanupCommands: cleanupCommands.in(configuration, key),
  };
  return key.from(inputs, async (values, context) => (await import('./opening.ts')).openConsole(values, context), {
    tags: { all: 0, persistent: 1 },
  });
}

const dependencies = (configuration: Configuration): Task<unknown> =>
  dependencyProducts.in(configuration).dependsOn(update.in(ThisBuild));

const perProject: Definitions = onDemand(
  define(consoleTask, Runtime, products),
  define(consoleQuick, Runtime, dependencies(Runtime)),
  inConfig(Test, [
    define(consoleTask, Test, products.dependsOn(compile.optional)),
    define(consoleQuick, Test, dependencies(Test)),
  ]),
);

const consoleWith = command(
  'consoleWith',
  'Starts a TypeScript REPL with packages to try, such as zod@4. It needs no build, and changes no manifest.',
  parsers.words('<package>'),
  async (state, packages) => (await import('./opening.ts')).openWith(packages, state),
  { standalone: true },
);

/** `console` and `consoleQuick`: a REPL that takes TypeScript, with the project and its dependencies importable. */
export const ConsolePlugin = definePlugin({
  name: 'console',
  description: 'Starts a TypeScript REPL in a project.',
  requires: [RunPlugin],
  trigger: 'allRequirements',
  globalSettings: [
    commands.append(consoleWith),
    initialCommands.set(''),
    cleanupCommands.set(''),
    [consoleTask, consoleQuick].map((key) => [aggregate.in(key).set(false), connectInput.in(key).set(true)]),
  ],
  projectSettings: perProject,
});
