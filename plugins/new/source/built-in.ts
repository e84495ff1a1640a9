import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installation } from 'tsbt';

/** The folder that holds the built-in templates. */
export const builtInFolder = join(installation.directory, 'templates');

/** The names of the built-in templates, in order. */
export function builtInNames(): string[] {
  return readdirSync(builtInFolder).sort();
}
