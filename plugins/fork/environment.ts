import { noteSecrets, readText, type Environment, type TaskContext } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import { parseEnvFile } from './env-file.ts';
import type { ForkOptions } from './options.ts';

/** See `forkEnvironment`. */
export function readEnvironment({ envFiles, envVars }: ForkOptions, context: TaskContext): Environment {
  const { host, state } = context;
  const entries = envFiles.flatMap((file) => {
    const variables = parseEnvFile(readText(file), file);
    noteSecrets(state.invocation, variables);
    return Object.entries(variables);
  });
  taskCache(context).readEnv(entries.map(([name]) => name));
  return { ...Object.fromEntries(entries.filter(([name]) => host.env[name] === undefined)), ...envVars };
}
