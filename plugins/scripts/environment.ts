import { delimiter, join } from 'node:path';
import { installation, writeAtomically, type Environment, type TaskContext } from 'tsbt';
import { managerProgram } from '../../toolkit/package-managers/program.ts';
import { appendArguments } from '../../toolkit/script/quoting.ts';
import { hashText } from '../cache/index.ts';
import { packageManager, packageManagerEnvironment } from '../workspace/index.ts';
import { callerVariables } from './callers.ts';
import { environmentOf } from './declarations.ts';
import { scriptText } from './manifest-scripts.ts';
import { packageVariables } from './package-variables.ts';
import { managerRules } from './rules.ts';
import { declarationsOf } from './run-declarations.ts';
import type { Step } from './shell.ts';

/** The variables that a package manager gives a script, to lay over the user's. */
export async function scriptEnvironment(step: Step, context: TaskContext): Promise<Environment> {
  const { project, host, state } = context;
  const { root } = state.build;
  const { name, line, task } = step;
  const manager = state.get(packageManager);
  const mentions = (names: string): boolean => new RegExp(`\\b(${names})\\b`).test(line);
  const needsManager = mentions(`${manager.name}|turbo|lerna|nx|run-[sp]|npm-run-all2?|npm_execpath`);
  const path = needsManager ? await packageManagerEnvironment(manager, root, context) : {};
  const fetched = Object.keys(path).length > 0 && managerProgram({ root, manager, env: { ...host.env, ...path } });
  const given = { ...host.env, ...step.env };
  const seen = task === undefined ? given : environmentOf(declarationsOf(state), { project, name: task }, given);
  // The manager exports all of its settings. Those that a line names are enough, and no login is handed out unasked.
  const settings = Array.from(line.matchAll(/\bnpm_config_(\w+)/g), ([variable, setting = '']) => [
    variable,
    seen[variable] ?? managerRules(state).setting(setting.replaceAll('_', '-')) ?? managerRules(state).setting(setting),
  ]);
  return {
    ...Object.fromEntries(Object.keys(host.env).map((each) => [each, undefined])),
    ...seen,
    ...Object.fromEntries(settings),
    ...packageVariables(project, state),
    ...path,
    ...(fetched && { npm_execpath: fetched.execPath }),
    ...(mentions('tsbt') ? withRunningCopy({ ...host.env, ...path }, host.home) : {}),
    ...callerVariables(host.env, project, name),
    npm_lifecycle_event: name,
    npm_lifecycle_script: scriptText(project, name) ?? line,
    npm_command: 'run-script',
    INIT_CWD: step.isFromRoot ? root : host.cwd,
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
