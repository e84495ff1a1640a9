// The client loads this at every start, so it is CommonJS and imports nothing of the kernel.
import { closeSync, openSync, readSync, realpathSync, statSync } from 'node:fs';

/** A command line that names a script. */
export interface ScriptCall {
  /** The script's real path. */
  readonly file: string;
  readonly flags: readonly string[];
  readonly args: readonly string[];
}

const ownFlags = ['--offline', '--no-server', '--no-color', '--debug', '--info', '--warn', '--error'];

/** Whether a file's shebang line names tsbt. */
export function namesTsbt(file: string): boolean {
  const descriptor = openSync(file, 'r');
  try {
    const start = Buffer.alloc(256);
    const text = start.toString('latin1', 0, readSync(descriptor, start)).replaceAll('\0', '');
    return /^[\x80-\xff]{0,3}#!.*\btsbt\b/.test(text);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * The script that tsbt's arguments start with, if they do. A word is one if it is a file whose shebang line names tsbt,
 * or the path of a TypeScript file. A word with neither a slash nor an extension never is, and costs no look at the disk.
 */
export function findScriptCall(args: readonly string[]): ScriptCall | undefined {
  const index = args.findIndex((argument) => !ownFlags.includes(argument));
  const word = args[index] ?? '';
  const isTypeScript = /\.(?:m?ts|tsx)$/.test(word);
  if (!isTypeScript && !/[\\/]|\.m?js$/.test(word)) return undefined;
  try {
    if (!statSync(word, { throwIfNoEntry: false })?.isFile() || !(isTypeScript || namesTsbt(word))) return undefined;
    return { file: realpathSync(word), flags: args.slice(0, index), args: args.slice(index + 1) };
  } catch {
    // A command with its arguments may be too long for a path, or pass through a file.
    return undefined;
  }
}
