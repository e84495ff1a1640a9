import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { foldersUpFrom, isBuildError, isInside, isRecord, readJson, type Project } from 'tsbt';
import type { Reach, Thing } from './reach.ts';
import type { References } from './references.ts';

/** A field of a `tsconfig`, and the folder that its paths are relative to. */
interface Field {
  readonly value: unknown;
  readonly folder: string;
}

interface Tsconfig {
  /** Itself and all that it extends. Some may not exist any more. */
  readonly files: readonly string[];
  /** The packages that it extends. */
  readonly packages: readonly string[];
  /** The top-level fields and the compiler's options that are in effect. */
  readonly fields: ReadonlyMap<string, Field>;
}

/** Whether a file is named like a `tsconfig`. */
export const isTsconfig = (file: string): boolean => /(^|[/\\])[tj]sconfig[^/\\]*\.json$/.test(file);

const strings = (value: unknown): string[] => [value].flat().filter((each) => typeof each === 'string');
const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

function locate(folder: string, specifier: string): string | undefined {
  const isPath = /^\.\.?([/\\]|$)|^\//.test(specifier);
  const starts = isPath
    ? [resolve(folder, specifier)]
    : foldersUpFrom(folder).map((each) => join(each, 'node_modules', specifier));
  const found = starts.flatMap((path) => [path, `${path}.json`, join(path, 'tsconfig.json')]).find(isFile);
  return found ? realpathSync(found) : isPath ? starts[0]?.replace(/(\.json)?$/, '.json') : undefined;
}

/** Notes what projects use through their `tsconfig` files. */
export class Tsconfigs {
  /** The files that some project's configuration is made from. */
  readonly reached = new Set<string>();
  readonly #known = new Map<string, Tsconfig>();
  readonly #reach: Reach;
  readonly #references: References;

  constructor(reach: Reach, references: References) {
    this.#reach = reach;
    this.#references = references;
  }

  #read(file: string): Tsconfig {
    const known = this.#known.get(file);
    if (known) return known;
    const config = { files: [file], packages: new Array<string>(), fields: new Map<string, Field>() };
    this.#known.set(file, config);
    let written: unknown;
    try {
      written = isFile(file) ? readJson(file, { comments: true }) : undefined;
    } catch (error) {
      // Those who use it are affected by the edit that broke it.
      if (!isBuildError(error)) throw error;
    }
    if (!isRecord(written)) return config;
    const folder = dirname(file);
    for (const specifier of strings(written.extends)) {
      if (!specifier.startsWith('.')) config.packages.push(specifier);
      const path = locate(folder, specifier);
      if (path === undefined) continue;
      const parent = this.#read(path);
      config.files.push(...parent.files);
      config.packages.push(...parent.packages);
      for (const [name, field] of parent.fields) if (name !== 'references') config.fields.set(name, field);
    }
    const options = isRecord(written.compilerOptions) ? written.compilerOptions : {};
    for (const [name, value] of Object.entries({ ...written, ...options })) config.fields.set(name, { value, folder });
    return config;
  }

  /** Notes what the specifiers of a project or file mean under a configuration's `paths` and `baseUrl`. */
  aliases(user: Thing, file: string): void {
    const { fields } = this.#read(file);
    const [paths, baseUrl] = [fields.get('paths'), fields.get('baseUrl')];
    const base = baseUrl && resolve(baseUrl.folder, String(baseUrl.value));
    const patterns = Object.entries(isRecord(paths?.value) ? paths.value : {});
    for (const specifier of this.#references.specifiers.get(user) ?? []) {
      if (base && ['.', sep].some((end) => this.#reach.has(join(base, specifier) + end)))
        this.#references.path(user, base, specifier);
      for (const [pattern, targets] of patterns) {
        const star = pattern.indexOf('*');
        const [start, end] = star < 0 ? [pattern, ''] : [pattern.slice(0, star), pattern.slice(star + 1)];
        if (star < 0 ? specifier !== pattern : !specifier.startsWith(start) || !specifier.endsWith(end)) continue;
        const middle = specifier.slice(start.length, specifier.length - end.length);
        for (const target of strings(targets)) {
          const path = target.replace('*', () => middle).replace('${configDir}', () => dirname(file));
          this.#references.path(user, base ?? paths?.folder ?? '', path);
        }
      }
    }
  }

  /** `own` are the project's files that are named like a `tsconfig`. With none at its top, tools take one from above. */
  project(project: Project, own: readonly string[]): void {
    const { directory } = project;
    const nearest = foldersUpFrom(directory)
      .map((folder) => join(folder, 'tsconfig.json'))
      .find((path) => this.#reach.has(path) || isFile(path));
    for (const file of new Set([...own, ...(nearest ? [nearest] : [])])) {
      const { files, packages, fields } = this.#read(file);
      for (const each of files) {
        this.reached.add(each);
        this.#reach.use(project, this.#reach.thingAt(each));
      }
      const types = fields.get('types');
      for (const each of ['typescript', ...packages, ...strings(types?.value)]) this.#references.package(project, each);
      // Without that field, the compiler may take in every package of types that it finds.
      if (!types) this.#references.package(project, '@types/*');
      this.aliases(project, file);
      // What a configuration further up includes is its own project's business.
      const lists = isInside(directory, file)
        ? ['include', 'files', 'references', 'rootDirs', 'typeRoots']
        : ['typeRoots'];
      for (const { value, folder } of lists.flatMap((name) => fields.get(name) ?? [])) {
        const paths = [value].flat().flatMap((each) => strings(isRecord(each) ? each.path : each));
        for (const path of paths)
          this.#references.path(
            project,
            folder,
            path.replace('${configDir}', () => dirname(file)),
          );
      }
    }
  }
}
