import { resolve } from 'node:path';
import { baseDirectory, BuildError, files, isRecord, mapTask, NoConfiguration, NoTask } from 'tsbt';
import type { Axis, Task } from 'tsbt';
import { connectInput, envFiles, envVars, nodeOptions, outputStrategy, workingDirectory } from './keys.ts';
import type { OutputStrategy } from './keys.ts';

/** How to start a program. It is plain data with absolute paths, and holds nothing of what is in the `.env` files. */
export interface ForkOptions {
  readonly envVars: Readonly<Record<string, string | undefined>>;
  /** Those that exist, in order. */
  readonly envFiles: readonly string[];
  readonly nodeOptions: readonly string[];
  readonly workingDirectory: string;
  readonly connectInput: boolean;
  readonly outputStrategy: OutputStrategy | undefined;
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

/** A definition with no code is not type-checked. The wrong value is not shown, as it may hold a secret. */
function check(options: Record<keyof ForkOptions, unknown>): void {
  const need = (isRight: boolean, key: keyof ForkOptions, expected: string): void => {
    if (!isRight) throw new BuildError(`${key} must be ${expected}.`);
  };
  const { envVars: variables, outputStrategy: output } = options;
  need(isRecord(variables), 'envVars', 'an object, such as { PORT: "3000" }');
  for (const [name, value] of Object.entries(variables ?? {})) {
    need(/^[^=\s]+$/.test(name), 'envVars', 'keyed by the names of variables, with no "=" or space');
    need(value === undefined || isText(value), 'envVars', `made of strings, which ${name} is not: put it in quotes`);
  }
  need(isTextList(options.envFiles), 'envFiles', 'a list of paths, such as [".env"]');
  need(isTextList(options.nodeOptions), 'nodeOptions', 'a list of options, such as ["--inspect"]');
  need(isText(options.workingDirectory), 'workingDirectory', 'a path');
  need(typeof options.connectInput === 'boolean', 'connectInput', 'true or false');
  need(
    isRecord(output)
      ? isText(output['file'])
      : [undefined, 'inherit', 'logged', 'buffered'].some((it) => it === output),
    'outputStrategy',
    '"inherit", "logged", "buffered" or { file: path }',
  );
}

/**
 * The keys that say how a program is started, looked up in one scope, as in `forkOptions(Test, test)`. As an input, it
 * makes a cached task depend on the content of the `.env` files, and has `~` watch them.
 */
export function forkOptions(...axes: Axis[]): Task<ForkOptions> {
  const inputs = {
    base: baseDirectory.in(...axes, NoConfiguration, NoTask),
    found: files(envFiles.in(...axes)),
    envVars: envVars.in(...axes),
    envFiles: envFiles.in(...axes),
    nodeOptions: nodeOptions.in(...axes),
    workingDirectory: workingDirectory.in(...axes),
    connectInput: connectInput.in(...axes),
    outputStrategy: outputStrategy.in(...axes),
  };
  return mapTask(inputs, ({ base, found, ...options }) => {
    check(options);
    const { outputStrategy: output } = options;
    return {
      ...options,
      envFiles: options.envFiles.map((path) => resolve(base, path)).filter((path) => found.includes(path)),
      workingDirectory: resolve(base, options.workingDirectory),
      outputStrategy: typeof output === 'object' ? { file: resolve(base, output.file) } : output,
    };
  });
}
