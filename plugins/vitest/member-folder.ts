// The setup file of a shared site. It moves a test file's process to where the member's own Vitest would have started it.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Environment } from 'tsbt';

const folders: Record<string, Environment> = JSON.parse(readFileSync(process.env['TSBT_TEST_FOLDERS'] ?? '', 'utf8'));
const worker: { readonly filepath: string } = Reflect.get(globalThis, '__vitest_worker__');

let folder = resolve(worker.filepath);
while (!Object.hasOwn(folders, folder) && folder !== dirname(folder)) folder = dirname(folder);
process.chdir(folder);
for (const [name, value] of Object.entries(folders[folder] ?? {})) if (value !== undefined) process.env[name] = value;
