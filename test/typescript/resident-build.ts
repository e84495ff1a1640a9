import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { repository, type Rig } from '../rig.ts';

// The built kernel, since the worker of the classic compiler is started from a built file.
const kernel = await import(/* @vite-ignore */ pathToFileURL(join(repository, 'dist/core/index.js')).href);

/** Stops the resident compilers, and has them forget every program. */
export const restart: () => Promise<void> = kernel.disposeResidents;

/** Runs tsbt in this process, so that its compilers stay warm from one call to the next as in a server. */
export async function tsbt(rig: Rig, ...args: string[]) {
  let output = '';
  const stream = new Writable({ write: (chunk, _, done) => ((output += chunk), done()) });
  const summary = join(rig.outside, 'summary.json');
  const code: number = await kernel.runCommandLine(['--summary', summary, ...args], {
    cwd: rig.root,
    env: rig.env,
    home: rig.home,
    stdin: Readable.from([]),
    stdout: stream,
    stderr: stream,
    signal: new AbortController().signal,
    onInterrupt: () => () => {},
    whileIdle: (wait) => wait(),
  });
  const { tasks } = JSON.parse(readFileSync(summary, 'utf8'));
  const status: Record<string, string> = Object.fromEntries(tasks.map((task) => [task.key, task.status]));
  return { code, output, status };
}

/** The text of every file in a folder, by relative path. */
export function filesIn(folder: string): Record<string, string> {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, 'utf8')]));
}
