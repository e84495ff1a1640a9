import { dirname, isAbsolute, join, resolve } from 'node:path';
import { BuildError, foldersUpFrom, isRecord, parseJson, readText } from 'tsbt';
import type { CompilerOptions } from '../keys.ts';
import { isFile } from './disk.ts';
import { findExtendedConfig } from './extended-config.ts';

/** A `tsconfig` with all that it extends folded in. Its paths and patterns are absolute. */
export interface Tsconfig {
  /** The file itself, then those that it extends. */
  readonly chain: readonly string[];
  readonly options: CompilerOptions;
  /** The folder that the entries of `paths` are relative to. */
  readonly pathsBase?: string;
  readonly files?: readonly string[];
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  /** The configuration files that it references. */
  readonly references: readonly string[];
  /** What it has that only the compiler's command line is known to read rightly, if anything. */
  readonly oddity?: string;
  /** Whether it has options for Angular's compiler. */
  readonly isForAngular?: boolean;
}

const pathOptions = ['rootDir', 'outDir', 'declarationDir', 'baseUrl', 'outFile', 'tsBuildInfoFile'];
const pathListOptions = ['rootDirs', 'typeRoots'];
const configDir = '${configDir}';

/** The file that `tsc -p` or a reference means by a path. */
export function configFileAt(path: string): string {
  return path.endsWith('.json') ? path : join(path, 'tsconfig.json');
}

function absolute(path: string, base: string, top: string): string {
  const plain = path.replaceAll('\\', '/');
  return plain.startsWith(configDir) ? join(top, plain.slice(configDir.length), '.') : resolve(base, plain);
}

/** Makes the paths among some options absolute. `top` is what `${configDir}` stands for. */
export function withAbsolutePaths(options: CompilerOptions, base: string, top = base): CompilerOptions {
  const result: Record<string, unknown> = { ...options };
  const fix = (value: unknown): unknown => (typeof value === 'string' ? resolve(absolute(value, base, top)) : value);
  for (const name of pathOptions) if (name in result) result[name] = fix(result[name]);
  for (const name of pathListOptions) {
    const list = result[name];
    if (Array.isArray(list)) result[name] = list.map(fix);
  }
  const expand = (entry: unknown): unknown => (String(entry).startsWith(configDir) ? fix(entry) : entry);
  if (isRecord(options['paths'])) {
    const entries = Object.entries(options['paths']);
    result['paths'] = Object.fromEntries(entries.map(([key, to]) => [key, Array.isArray(to) ? to.map(expand) : to]));
  }
  return result;
}

/** Lays options over others. As in a `tsconfig`, `null` takes an option out. */
export function mergeOptions(...layers: readonly CompilerOptions[]): CompilerOptions {
  const merged: Record<string, unknown> = Object.assign({}, ...layers);
  for (const name in merged) if (merged[name] === null || merged[name] === undefined) delete merged[name];
  return merged;
}

/** An error at the line of a configuration file that mentions `word`. */
export function configError(message: string, file: string, word: string, hint?: string): BuildError {
  const index = readText(file)
    .split('\n')
    .findIndex((line) => line.includes(word));
  return new BuildError(message, { position: { file, ...(index >= 0 && { line: index + 1 }) }, hint });
}

// A file with comments takes the slow parser, and a base that all members extend is read once for each of them.
const parsed = new Map<string, { text: string; json: Record<string, unknown> }>();

function readObject(file: string): Record<string, unknown> {
  const text = readText(file);
  const known = parsed.get(file);
  if (known?.text === text) return known.json;
  const json = parseJson(text, file, { comments: true }) ?? {};
  if (!isRecord(json)) throw new BuildError('A tsconfig must hold an object.', { position: { file } });
  parsed.set(file, { text, json });
  return json;
}

function stringsOf(json: Record<string, unknown>, field: string, file: string): string[] | undefined {
  const value = field === 'extends' && typeof json[field] === 'string' ? [json[field]] : json[field];
  if (value === undefined || value === null) return undefined;
  if (Array.isArray(value) && value.every((item) => typeof item === 'string')) return value;
  throw configError(`"${field}" must be a list of strings.`, file, `"${field}"`);
}

function baseFile(name: string, file: string): string {
  const plain = name.replaceAll('\\', '/');
  const isPath = isAbsolute(plain) || /^\.\.?\//.test(plain);
  const path = resolve(dirname(file), plain);
  const found = isPath
    ? [path, `${path}.json`].find(isFile)
    : /^\.\.?$/.test(plain)
      ? [configFileAt(path)].find(isFile)
      : findExtendedConfig(foldersUpFrom(dirname(file)), plain);
  if (found) return found;
  const hint = isPath ? undefined : 'Is its package among the dependencies?';
  throw configError(`It extends "${name}", which cannot be found.`, file, name, hint);
}

/** The resident compiler is given a list of files and references, so it would neither follow nor reject these. */
function oddityIn(json: Record<string, unknown>): string | undefined {
  const field = ['contentMappers', 'excludes'].find((name) => name in json);
  if (field) return `"${field}"`;
  const isOdd = (reference: unknown): boolean => isRecord(reference) && Object.keys(reference).length > 1;
  if ([json['references']].flat().some(isOdd)) return 'a reference with more than a "path"';
  const included = [json['include']].flat().find((pattern) => /(^|[\\/])\*\*[\\/]?$/.test(String(pattern)));
  const pattern =
    included ??
    [json['include'], json['exclude']].flat().find((each) => /\*\*[\\/](.*[\\/])?\.\.([\\/]|$)/.test(String(each)));
  return pattern === undefined ? undefined : `the pattern ${JSON.stringify(pattern)}`;
}

type Layer = Omit<Tsconfig, 'references'>;

function readLayer(file: string, top: string, above: readonly string[]): Layer {
  if (above.includes(file)) {
    throw configError(`It extends itself: ${[...above, file].join(' -> ')}.`, above.at(-1) ?? file, '"extends"');
  }
  const json = readObject(file);
  const directory = dirname(file);
  const options = json['compilerOptions'] ?? {};
  if (!isRecord(options)) throw configError('"compilerOptions" must be an object.', file, '"compilerOptions"');
  const oddity = oddityIn(json);
  const own: { -readonly [Field in keyof Layer]: Layer[Field] } = {
    chain: [file],
    options: withAbsolutePaths(options, directory, top),
    ...('paths' in options && { pathsBase: directory }),
    ...(oddity && { oddity }),
    ...('angularCompilerOptions' in json && { isForAngular: true }),
  };
  for (const field of ['files', 'include', 'exclude'] as const) {
    const list = stringsOf(json, field, file);
    if (list) own[field] = list.map((path) => absolute(path, directory, top));
  }
  const bases = (stringsOf(json, 'extends', file) ?? []).map((name) =>
    readLayer(baseFile(name, file), top, [...above, file]),
  );
  return [...bases, own].reduce((base, layer) => ({
    ...base,
    ...layer,
    chain: [...layer.chain, ...base.chain],
    options: { ...base.options, ...layer.options },
  }));
}

/** Reads a `tsconfig` as the compiler would, without starting one. */
export function readTsconfig(file: string): Tsconfig {
  const layer = readLayer(file, dirname(file), []);
  const listed = parsed.get(file)?.json['references'] ?? [];
  const references = (Array.isArray(listed) ? listed : [listed]).map((reference: unknown) => {
    if (!isRecord(reference) || typeof reference['path'] !== 'string' || !Array.isArray(listed)) {
      throw configError('"references" must be a list of { "path": "..." }.', file, '"references"');
    }
    const target = configFileAt(absolute(reference['path'], dirname(file), dirname(file)));
    if (isFile(target)) return target;
    throw configError(`It references "${reference['path']}", where there is no tsconfig.`, file, reference['path']);
  });
  return { ...layer, options: mergeOptions(layer.options), references };
}

/** The options under which nothing is written. */
export const checkOnly: CompilerOptions = { noEmit: true, emitDeclarationOnly: null };

/** Whether a compilation with these options writes files. */
export function emits(options: CompilerOptions): boolean {
  return options['noEmit'] !== true;
}

/** The folders that a compilation with these options writes to. Output beside the sources has none. */
export function outputFolders({ outDir, declarationDir }: CompilerOptions): string[] {
  return [...new Set([outDir, declarationDir])].filter((folder) => typeof folder === 'string');
}
