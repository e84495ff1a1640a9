import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import type { Rig } from '../rig.ts';

/** Runs git in a folder of a rig, with nobody's configuration. */
export function git(build: Rig, args: string, cwd = '.') {
  const identity = ['-c', 'user.name=tsbt', '-c', 'user.email=tsbt@localhost', '-c', 'protocol.file.allow=always'];
  const env = { ...build.env, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  return execFileSync('git', [...identity, ...args.split(' ')], {
    cwd: build.path(cwd),
    env,
    encoding: 'utf8',
    stdio: 'pipe',
  });
}

/** Commits everything. */
export function commit(build: Rig, cwd = '.') {
  git(build, 'add --all', cwd);
  git(build, 'commit --quiet --allow-empty --message=change', cwd);
}

/** Makes a repository whose main branch has all the files, and goes on to a branch. */
export function startBranch(build: Rig, cwd = '.') {
  git(build, 'init --quiet --initial-branch=main', cwd);
  commit(build, cwd);
  git(build, 'checkout --quiet -b topic', cwd);
}

// Imported, it would go through Vitest's transform, and so be another copy than the one that the plugins load.
const { runCommandLine, processHost }: typeof import('tsbt') = createRequire(import.meta.url)(
  '../../dist/core/index.js',
);
const ownHost = processHost();

/** Runs tsbt in this process, since starting one for each of many questions would take most of the time. */
export async function ask(build: Rig, args: string[], { cwd = '.', env = {} } = {}) {
  const output = { stdout: '', stderr: '' };
  const stream = (name: keyof typeof output) => ({ write: (text: string) => ((output[name] += text), true) });
  const host = {
    ...ownHost,
    cwd: build.path(cwd),
    env: { ...build.env, ...env },
    home: build.home,
    stdout: stream('stdout'),
    stderr: stream('stderr'),
  };
  return { code: await runCommandLine(args, host), ...output };
}

/** The ids of the projects that some options select, in order and joined by spaces. */
export async function selected(build: Rig, options: string[], place?: Parameters<typeof ask>[2]) {
  const { code, stdout, stderr } = await ask(build, [...options, 'projects', '--json'], place);
  if (code !== 0) throw new Error(stderr);
  return (JSON.parse(stdout) as { id: string }[])
    .map(({ id }) => id)
    .sort()
    .join(' ');
}
