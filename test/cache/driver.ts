import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import type { Host } from 'tsbt';
import { repository, type Rig } from '../rig.ts';

// An import would go through Vitest, which gives the built plugins the kernel's source as a second kernel.
const kernel: typeof import('tsbt') = createRequire(import.meta.url)(join(repository, 'dist/core/index.js'));

/** Runs the built tsbt in this process, as the server does, which is many times quicker than starting it. */
export async function invoke(
  build: Rig,
  args: string[],
  options: { cwd?: string; env?: object; home?: string; signal?: AbortSignal } = {},
) {
  const { home = build.home, signal = new AbortController().signal } = options;
  let output = '';
  const stream = new PassThrough().on('data', (text) => (output += text));
  const summary = join(build.outside, 'summary.json');
  const host: Host = {
    cwd: build.path(options.cwd ?? '.'),
    env: { ...build.env, ...options.env },
    home,
    stdin: new PassThrough().end(),
    stdout: stream,
    stderr: stream,
    signal,
    onInterrupt: () => () => {},
    whileIdle: (wait) => wait(),
    runInForeground: () => Promise.reject(new Error('There is no terminal.')),
  };
  const code = await kernel.runCommandLine(['--summary', summary, ...args], host);
  const { tasks }: { tasks: { key: string; status: string; reason: string }[] } = JSON.parse(
    build.read('../summary.json'),
  );
  const { status, reason } = tasks.at(-1) ?? {};
  return { code, output, status, reason, tasks };
}
