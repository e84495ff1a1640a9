import { join } from 'node:path';
import { findOtherManifest, parseJson5 } from '../../toolkit/package-managers/manifest-formats.ts';
import { BuildError } from '../error/build-error.ts';
import type { FileReader } from './file-reader.ts';
import { foldersUpFrom } from './path.ts';
import { isRecord } from './text.ts';
import { parseYaml } from './yaml.ts';

type Strings = Readonly<Record<string, string>>;

/** A `package.json`. The fields named here have been checked; all others are as the user wrote them. */
export interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly scripts?: Strings;
  readonly dependencies?: Strings;
  readonly devDependencies?: Strings;
  readonly peerDependencies?: Strings;
  readonly optionalDependencies?: Strings;
  readonly [field: string]: unknown;
}

/** The four lists in which a manifest names other packages. */
export const dependencyFields = [
  'dependencies',
  'devDependencies',
  'optionalDependencies',
  'peerDependencies',
] as const;

function checkManifest(value: unknown, file: string): asserts value is Manifest {
  const wrong = (message: string): BuildError => new BuildError(message, { position: { file } });
  if (!isRecord(value)) throw wrong('A package.json must hold an object.');
  for (const field of ['name', 'version']) {
    if (field in value && typeof value[field] !== 'string') throw wrong(`"${field}" must be a string.`);
  }
  for (const field of ['scripts', ...dependencyFields]) {
    const entries = value[field] ?? {};
    // Old packages write an empty list as [], and people write comments as "//": [...]; npm accepts both.
    if (Array.isArray(entries) && entries.length === 0) continue;
    if (!isRecord(entries)) throw wrong(`"${field}" must be an object.`);
    for (const [name, entry] of Object.entries(entries)) {
      if (name.startsWith('//')) delete entries[name];
      else if (typeof entry !== 'string') throw wrong(`"${name}" in "${field}" must be a string.`);
    }
  }
}

function readOtherFormat(file: string, text: string): unknown {
  if (file.endsWith('.yaml')) return parseYaml(text, file);
  const parsed = parseJson5(text);
  if ('value' in parsed) return parsed.value;
  throw new BuildError(parsed.message, { position: { file, line: parsed.line } });
}

/** The `package.json` of a folder, or under pnpm its `package.json5` or `package.yaml`. It is `undefined` if it has none. */
export function readManifest(files: FileReader, directory: string): Manifest | undefined {
  const file = join(directory, 'package.json');
  const json = files.readJson(file);
  const other = json === undefined ? findOtherManifest(directory, (path) => files.hasFile(path)) : undefined;
  if (json === undefined && other === undefined) return undefined;
  const value = other === undefined ? json : readOtherFormat(other, files.readText(other) ?? '');
  checkManifest(value, other ?? file);
  return value;
}

/** The real folder of the installed package that `from` would import as `name`, if there is one. */
export function findPackage(files: FileReader, from: string, name: string): string | undefined {
  for (const folder of foldersUpFrom(from)) {
    const candidate = join(folder, 'node_modules', name);
    if (files.hasFile(join(candidate, 'package.json'))) return files.realPath(candidate);
  }
  return undefined;
}
