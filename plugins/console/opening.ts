import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BuildError, usesColor, type TaskContext } from 'tsbt';
import { runProgram, type ForkOptions } from '../fork/index.ts';
import type { NodeInstance } from '../node/index.ts';
import type { Compilation } from '../typescript/index.ts';
import { entryModuleOf } from '../workspace/index.ts';
import { setupVariable, type Setup } from './protocol.ts';

/** What a console is opened with. */
export interface Opening {
  readonly name: string;
  readonly isQuick: boolean;
  readonly compilations: readonly Compilation[] | undefined;
  readonly node: NodeInstance;
  readonly fork: ForkOptions;
  readonly initialCommands: string;
  readonly cleanupCommands: string;
}

/** What importing the project by name gives. With no build, its output may be stale or missing, so its source is taken. */
function entryOf({ isQuick }: Opening, { project, state }: TaskContext): string | undefined {
  const { directory, manifest } = project;
  const sources = ['src/index.ts', 'src/index.tsx', 'src/main/typescript/index.ts', 'index.ts'];
  const built = [entryModuleOf(project, state), manifest?.['main']].filter((each) => typeof each === 'string');
  const candidates = isQuick ? sources : manifest?.['exports'] ? [] : [...built, ...sources];
  const entry = [...candidates, ...(manifest?.['exports'] ? [] : [...built, 'index.js'])]
    .map((path) => resolve(directory, path))
    .find((path) => existsSync(path));
  return entry && pathToFileURL(entry).href;
}

/** The work of `console` and `consoleQuick`. */
export async function openConsole(opening: Opening, context: TaskContext): Promise<void> {
  const { project, state, host, options, log } = context;
  const { name, node, fork, initialCommands, cleanupCommands } = opening;
  for (const [key, value] of Object.entries({ initialCommands, cleanupCommands })) {
    if (typeof value !== 'string') throw new BuildError(`${key} must be a text of code, not ${JSON.stringify(value)}.`);
  }
  const entry = entryOf(opening, context);
  const setup: Setup = {
    prompt: `${project.id} ts> `,
    // Beside the shell's, where `clean` leaves it.
    history: join(state.build.createTargetFolder('.'), '.console-history'),
    color: usesColor(host, options, host.stdout),
    loader: import.meta.resolve('tsx'),
    imports: { parent: pathToFileURL(join(project.directory, 'console.ts')).href, name, entry },
    initialCommands,
    cleanupCommands,
  };
  const example = entry || project.manifest?.['exports'] ? `import * as lib from '${name}'` : 'an import';
  if (host.stdin.isTTY) log.info(`Type TypeScript, such as ${example}. Types are not checked. Ctrl-D leaves.`);
  const program = {
    file: fileURLToPath(new URL('repl.js', import.meta.url)),
    label: 'The console',
    node: { executable: node.executable, options: ['--enable-source-maps'] },
    env: { [setupVariable]: JSON.stringify(setup), TSX_TSCONFIG_PATH: opening.compilations?.[0]?.tsconfig },
  };
  // While the REPL evaluates, Ctrl-C is a signal to the whole terminal, and is meant for that evaluation alone.
  const restore = host.stdin.isTTY ? host.onInterrupt(() => {}) : undefined;
  // A prompt is of no use in a log, whatever the project's programs do with their output.
  await runProgram(program, { ...fork, outputStrategy: 'inherit' }, context).finally(restore);
}
