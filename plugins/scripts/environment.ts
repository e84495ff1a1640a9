import { delimiter, join } from 'node:path';
import { installation, writeAtomically, type Environment, type TaskContext } from 'tsbt';
import { hashText } from '../cache/index.ts';
import { packageManager, packageManagerEnvironment } from '../workspace/index.ts';
import { callerVariables } from './callers.ts';
import { packageVariables } from './package-variables.ts';
import { appendArguments } from '../../toolkit/script/quoting.ts';
import { readShellLine } from './shell-line.ts';

/** The variables that a package manager gives a script, to lay over the user's. */
export async function scriptEnvironment(
  { name, line }: { readonly name: string; readonly line: string },
  context: TaskContext,
): Promise<Environment> {
  const { project, host, state } = context;
  const { root } = state.build;
  const manager = state.get(packageManager);
  const words = readShellLine(line).commands.flat();
  const needsManager =
    words.some((word) => [manager.name, 'turbo', 'lerna', 'nx'].includes(word)) || words[0] === 'run';
  const path = needsManager ? await packageManagerEnvironment(manager, root, context) : {};
  return {
    ...packageVariables(project, state),
    ...path,
    ...(words.includes('tsbt') ? withRunningCopy({ ...host.env, ...path }, host.home) : {}),
    ...callerVariables(host.env, project, name),
    npm_lifecycle_event: name,
    npm_lifecycle_script: line,
    npm_command: 'run-script',
    INIT_CWD: host.cwd,
  };
}

/** Puts this tsbt at the end of the path, for a user who started it by its file and has none installed. */
function withRunningCopy(env: Environment, home: string): Environment {
  if (process.platform === 'win32') return {};
  const text = `#!/bin/sh\n${appendArguments('exec', [process.execPath, installation.bin], 'sh')} "$@"\n`;
  const folder = join(home, 'tools', 'v1', `tsbt-${hashText(text).slice(0, 16)}`);
  writeAtomically(join(folder, 'tsbt'), text, { mode: 0o755, unlessSame: true });
  return { PATH: [env.PATH, folder].filter(Boolean).join(delimiter) };
}
