import { existsSync } from 'node:fs';
import { register } from 'node:module';
import { delimiter, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { makePrivate } from '../../toolkit/files/private-folder.ts';
import type { Installed, Loading, Script } from './protocol.ts';
import { readSavedText } from './saved-text.cts';
import { remembered } from './store.ts';

const isComplete = ({ names, folder = '' }: Installed): boolean =>
  names.every((name) => existsSync(join(folder, 'node_modules', name, 'package.json')));

/** A mistake that the loader has found in the script, as opposed to an error that the script throws. */
const isMistake = (error: unknown): error is Error & { mistake: { file: string; hint?: string } } =>
  error instanceof Error && 'mistake' in error;

/**
 * Runs a script in this process, which becomes the script's own: its arguments, streams, signals and exit status are
 * those of a program that Node.js was given directly. `install` is called only if its header is new.
 */
export async function runScript(
  script: Script,
  args: readonly string[],
  install: (source: string) => Promise<Installed>,
): Promise<void> {
  const { file, home } = script;
  makePrivate(home);
  const source = readSavedText(file);
  const comments = /^(?:\s*(?:#!.*|\/\/.*|\/\*[^]*?\*\/))*/.exec(source)?.[0] ?? '';
  const installed = comments.includes('/***')
    ? await remembered({ home, name: `header ${file}`, basis: comments }, () => install(source), isComplete)
    : { names: [], folder: undefined };
  if (installed.folder !== undefined) {
    process.env['PATH'] = [join(installed.folder, 'node_modules', '.bin'), process.env['PATH']]
      .filter(Boolean)
      .join(delimiter);
  }
  const data: Loading = { ...script, ...installed };
  // Later versions of Node.js would warn the script's user that this call has a successor, which version 20 lacks.
  const { noDeprecation } = process;
  Reflect.set(process, 'noDeprecation', true);
  register(new URL('loader.js', import.meta.url), { data });
  Reflect.set(process, 'noDeprecation', noDeprecation);
  process.setSourceMapsEnabled(true);
  process.argv.splice(1, Infinity, file, ...args);
  const unfinished = (): void => {
    process.stderr.write(`error: ${relative('.', file)}: It awaits a promise that nothing is left to settle.\n`);
    // What Node.js gives for a program of its own.
    process.exitCode ??= 13;
  };
  process.once('beforeExit', unfinished);
  try {
    await import(pathToFileURL(file).href);
  } catch (error) {
    if (!isMistake(error)) throw error;
    const { file, hint } = error.mistake;
    process.stderr.write(`error: ${relative('.', file)}: ${error.message}\n${hint ? `       ${hint}\n` : ''}`);
    process.exitCode = 1;
  } finally {
    process.off('beforeExit', unfinished);
  }
}
