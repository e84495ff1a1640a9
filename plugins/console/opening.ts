import { existsSync, mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BuildError, createExec, UsageError, usesColor, type State, type TaskContext } from 'tsbt';
import { runProgram, type ForkOptions } from '../fork/index.ts';
import type { NodeInstance } from '../node/index.ts';
import type { Compilation, OverlayOptions } from '../typescript/index.ts';
import { entryModuleOf, installTool } from '../workspace/index.ts';
import { setupVariable, type Setup } from './protocol.ts';

/** What a console is opened with. */
export interface Opening {
  readonly name: string;
  readonly isQuick: boolean;
  readonly compilations: readonly Compilation[] | undefined;
  readonly node: NodeInstance;
  readonly overlay: OverlayOptions;
  readonly traces: OverlayOptions;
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

const repl = fileURLToPath(new URL('repl.js', import.meta.url));
const label = 'The console';
const urlIn = (folder: string): string => pathToFileURL(join(folder, 'console.ts')).href;

function variablesFor(setup: Omit<Setup, 'color' | 'loader'>, { host, options }: State): Record<string, string> {
  const whole: Setup = { ...setup, color: usesColor(host, options, host.stdout), loader: import.meta.resolve('tsx') };
  return { [setupVariable]: JSON.stringify(whole) };
}

async function converse(
  example: string,
  { host, log }: State | TaskContext,
  run: () => Promise<unknown>,
): Promise<void> {
  if (!host.stdin.isTTY) return void (await run());
  log.info(`Type TypeScript, such as ${example}. Types are not checked. Ctrl-D leaves.`);
  // While the REPL evaluates, Ctrl-C is a signal to the whole terminal, and is meant for that evaluation alone.
  const restore = host.onInterrupt(() => {});
  await run().finally(restore);
}

const exampleFor = (name: string | undefined): string => (name ? `import * as lib from '${name}'` : 'an import');

/** The work of `console` and `consoleQuick`. */
export async function openConsole(opening: Opening, context: TaskContext): Promise<void> {
  const { project, state } = context;
  const { name, node, overlay, traces, fork, initialCommands, cleanupCommands } = opening;
  for (const [key, value] of Object.entries({ initialCommands, cleanupCommands })) {
    if (typeof value !== 'string') throw new BuildError(`${key} must be a text of code, not ${JSON.stringify(value)}.`);
  }
  const entry = entryOf(opening, context);
  const setup = {
    prompt: `${project.id} ts> `,
    // Beside the shell's, where `clean` leaves it.
    history: join(state.build.createTargetFolder('.'), '.console-history'),
    imports: { parent: urlIn(project.directory), own: entry === undefined ? undefined : { name, entry } },
    initialCommands,
    cleanupCommands,
  };
  const options = ['--enable-source-maps', ...traces.nodeOptions, ...overlay.nodeOptions];
  const env = { ...traces.envVars, ...overlay.envVars, TSX_TSCONFIG_PATH: opening.compilations?.[0]?.tsconfig };
  const program = {
    file: repl,
    label,
    node: { executable: node.executable, options },
    env: { ...env, ...variablesFor(setup, state) },
  };
  await converse(exampleFor(entry || project.manifest?.['exports'] ? name : undefined), context, () =>
    // A prompt is of no use in a log, whatever the project's programs do with their output.
    runProgram(program, { ...fork, outputStrategy: 'inherit' }, context),
  );
}

function readPackage(word: string): [name: string, range: string] {
  const [, name, range] = /^((?:@[\w~-][\w.~-]*\/)?\w[\w.~-]*)(?:@(.+))?$/.exec(word) ?? [];
  if (name !== undefined) return [name, range ?? 'latest'];
  throw new UsageError(`"${word}" is no package.`, { hint: 'Write a name, or name@range.' });
}

/** The work of `consoleWith`. */
export async function openWith(words: readonly string[], state: State): Promise<void> {
  const { host, log, signal, options } = state;
  const ranges = Object.fromEntries(words.map(readPackage));
  const names = Object.keys(ranges);
  const folder = names.length > 0 ? await installTool(ranges, { host, log, signal, options, state }) : undefined;
  mkdirSync(host.home, { recursive: true });
  const setup = {
    prompt: 'ts> ',
    history: join(host.home, 'console-history'),
    imports: { parent: urlIn(host.cwd), added: folder === undefined ? undefined : { names, parent: urlIn(folder) } },
    initialCommands: '',
    cleanupCommands: '',
  };
  const exec = createExec({ host, log, signal, directory: host.cwd });
  const env = variablesFor(setup, state);
  await converse(exampleFor(names[0]), state, () =>
    state.withTerminal(() => exec(process.execPath, ['--enable-source-maps', repl], { env, interactive: true, label })),
  );
}
