import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { foldersUpFrom } from '../file/path.ts';
import { isRecord, readJson } from '../file/text.ts';

const here = dirname(fileURLToPath(import.meta.url));
const directory = foldersUpFrom(here).find((folder) => existsSync(join(folder, 'package.json'))) ?? here;
const manifest = readJson(join(directory, 'package.json'));
const field = (name: string): unknown => (isRecord(manifest) ? manifest[name] : undefined);
const bin = field('bin');

/** The running copy of tsbt. */
export const installation: {
  /** The folder of its `package.json`. */
  readonly directory: string;
  readonly version: string;
  /** The script to give Node.js to run it. */
  readonly bin: string;
  /** The module that is published as `tsbt`. */
  readonly kernel: string;
  /** The module that exports the built-in plugins. */
  readonly plugins: string;
} = {
  directory,
  version: String(field('version')),
  bin: join(directory, String(isRecord(bin) ? bin['tsbt'] : bin)),
  kernel: join(here, '..', 'index.js'),
  plugins: join(directory, String(field('tsbtPlugins'))),
};
