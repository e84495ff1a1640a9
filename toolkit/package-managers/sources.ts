import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parseEnv } from 'node:util';
import { expand, fromVariables, isTable, type Doubt, type Layer, type Place, type Variables } from './layer.ts';
import { parsePlainYaml } from './plain-yaml.ts';

/** The text of a file, or `undefined` if there is none. */
export type ReadText = (file: string) => string | undefined;

function readFromDisk(file: string): string | undefined {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return undefined;
  const bytes = readFileSync(file);
  return new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8').decode(bytes);
}

/** Settings that have "registry" in their names and choose none for a package. */
const harmless =
  /^(replace-registry-host|omit-lockfile-registry-resolved|registry-supports-time-field|named-registries|npm-audit-registry|metrics-registry|jsr-registry)\b/;

/** Each member's settings come from the same few files, and the libraries are slow. */
const parsed = new Map<string, { text: string; value: unknown }>();

function parse(text: string, file: string): unknown {
  const known = parsed.get(file);
  if (known?.text === text) return known.value;
  const require = createRequire(import.meta.url);
  const toml = (): typeof import('smol-toml') => require('smol-toml');
  const yaml = (): typeof import('yaml') => require('yaml');
  const value: unknown = file.endsWith('.toml')
    ? toml().parse(text)
    : (parsePlainYaml(text) ?? yaml().parse(text, { schema: 'failsafe', merge: true, logLevel: 'error' }));
  parsed.set(file, { text, value });
  return value;
}

function unquote(text: string): string {
  const [, , quoted] = /^(["'])(.*)\1\s*([;#].*)?$/.exec(text.trim()) ?? [];
  return quoted ?? text.replace(/\\([;#\\])|[;#].*/g, '$1').trim();
}

/** The settings in the text of an `.npmrc`. */
export function parseNpmrc(source: string, file: string, env: Variables): Layer {
  const layer: Layer = new Map();
  for (const [index, line] of source.split(/\r?\n|\r/).entries()) {
    // What stands under a [section] is not at the top level, where npm looks.
    if (/^\s*\[.*\]\s*$/.test(line)) break;
    const [, key, text = 'true'] = /^\s*([^\s;#=][^=]*)(?:=(.*))?$/.exec(line) ?? [];
    if (key === undefined) continue;
    const written = expand(unquote(key), env).value;
    const name = written.replace(/\[\]$/, '');
    const setting = expand(unquote(text), env);
    const earlier = name === written ? undefined : layer.get(name);
    const value = earlier ? `${earlier.value}\n${setting.value}` : setting.value;
    layer.set(name, { ...setting, value, position: { file, line: index + 1 } });
  }
  return layer;
}

/** Reads the files that hold settings. What it cannot make sense of is kept in `doubts`, and never thrown. */
export class Sources {
  readonly doubts: Doubt[] = [];
  /** What `${NAME}` stands for. A package manager may add to it from `.env` files. */
  env: Variables;
  readonly home: string;
  /** The `npm_config_*` variables. */
  readonly npmVariables: Layer;
  readonly #read: ReadText;

  constructor(env: Variables, read: ReadText = readFromDisk) {
    this.env = env;
    this.home = env.HOME ?? env.USERPROFILE ?? homedir();
    this.npmVariables = fromVariables(env, 'npm_config_');
    this.#read = read;
  }

  /** Notes a setting about registries that is not understood. */
  doubt(what: string, position: Place | undefined): void {
    this.doubts.push({ message: `${what} is not understood.`, position, isAboutRegistries: true });
  }

  /** Doubts each of a file's settings that speaks of a registry and is neither a plain route nor among `known`. */
  checked(layer: Layer, known?: RegExp): Layer {
    for (const [name, { position }] of layer) {
      const isKnown = /^((@[^\s:/]+:)?registry$|\/\/)/.test(name) || harmless.test(name) || known?.test(name);
      // The rest of the name may be a line with no `=`, and so hold a value.
      const [word = ''] = /^[\w@:.-]*/.exec(name) ?? [];
      if (/^[^.]*registr(y|ies)/i.test(word) && !isKnown) this.doubt(`The setting ${word}`, position);
    }
    return layer;
  }

  text(file: string): string | undefined {
    try {
      return this.#read(file);
    } catch (error) {
      const code = error instanceof Error && 'code' in error ? error.code : undefined;
      // A home folder that is closed to this user, as in many containers, holds nothing of theirs.
      const isAbsent = code === 'ENOTDIR' || (error instanceof Error && 'syscall' in error && error.syscall === 'stat');
      if (!isAbsent) this.doubts.push({ message: 'This file cannot be read.', position: { file } });
      return undefined;
    }
  }

  /** What a YAML or TOML file holds. */
  table(file: string): Record<string, unknown> {
    const text = this.text(file);
    try {
      const value = (text && parse(text, file)) || {};
      if (isTable(value)) return value;
    } catch {
      // The parser's message may quote a secret.
    }
    const format = file.endsWith('.toml') ? 'TOML' : 'YAML';
    this.doubts.push({ message: `This file does not hold settings in ${format}.`, position: { file } });
    return {};
  }

  npmrc(file: string): Layer {
    return this.checked(parseNpmrc(this.text(file) ?? '', file, this.env));
  }

  /** The variables in some `.env` files, of which a later one outranks an earlier. */
  dotEnv(files: readonly string[]): Variables {
    return Object.assign({}, ...files.map((file) => parseEnv(this.text(file) ?? '')));
  }

  /** A path from a setting, which may start with `~`. */
  path(text: string, from = '.'): string {
    return resolve(from, text.replace(/^~(?=[/\\])/, this.home));
  }

  /** The user's and the machine's `.npmrc`. Variables and the layers `above` may name other files for them. */
  userNpmrcs(root: string, above: readonly Layer[] = [], userFile?: string): [user: Layer, global: Layer] {
    const named = (name: string, layers: readonly Layer[]): string | undefined => {
      const value = [this.npmVariables, ...layers].find((layer) => layer.has(name))?.get(name)?.value;
      return value ? this.path(value, root) : undefined;
    };
    const user = this.npmrc(userFile ?? named('userconfig', above) ?? join(this.home, '.npmrc'));
    const bin = dirname(process.execPath);
    const prefix = named('prefix', [user]) ?? this.env.PREFIX ?? (process.platform === 'win32' ? bin : dirname(bin));
    return [user, this.npmrc(named('globalconfig', [...above, user]) ?? join(prefix, 'etc', 'npmrc'))];
  }
}

/** Where a package manager is run. */
export interface Folders {
  readonly root: string;
  /** The member's folder, unless it is the root, and then the root. */
  readonly folders: readonly string[];
}

/** A folder and all above it, the nearest first. */
export function upwards(folder: string): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...upwards(dirname(folder))];
}
