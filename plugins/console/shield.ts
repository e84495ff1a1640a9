// Ctrl-C during an evaluation is a signal to every process of the terminal. It would end the esbuild that tsx keeps in
// the loader's thread, and no TypeScript could be imported after it. Loaded in that thread, this starts the thread's
// children in groups of their own. esbuild still ends with the console, when its input closes.
import childProcess, { type SpawnOptions } from 'node:child_process';

const { spawn } = childProcess;

if (process.platform !== 'win32') {
  Object.assign(childProcess, {
    spawn: (command: string, args: readonly string[], options: SpawnOptions) =>
      spawn(command, args, { ...options, detached: true }),
  });
}
