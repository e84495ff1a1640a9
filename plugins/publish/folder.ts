import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join, resolve } from 'node:path';
import { BuildError, isRecord, showPath, toError, writeAtomically, type TaskContext } from 'tsbt';
import { artifactFileName, readTarball, type ArtifactName } from '../package/index.ts';
import { integrityOf } from './document.ts';
import type { Contents, Destination, Listing, Plan } from './destination.ts';
import type { PackagedArtifact } from './keys.ts';

/** A folder that holds the files of any number of packages side by side. A file in it is never replaced. */
export class Folder implements Destination {
  readonly location: string;
  readonly secrets = [];
  readonly #naming: ArtifactName;
  readonly #extras: readonly PackagedArtifact[];
  readonly #context: TaskContext;

  constructor(location: string, naming: ArtifactName, extras: readonly PackagedArtifact[], context: TaskContext) {
    this.location = location;
    this.#naming = naming;
    this.#extras = extras;
    this.#context = context;
  }

  #pathOf(name: string, version: string, classifier?: string, extension = 'tgz'): string {
    return join(this.location, artifactFileName(this.#naming, { name, version, classifier, extension }));
  }

  /** A file's name suggests a version, and only its manifest settles it. */
  async list(name: string): Promise<Listing> {
    const { location } = this;
    if (existsSync(location) && !statSync(location).isDirectory()) {
      throw new BuildError(
        `publishTo is ${showPath(location, this.#context.host.cwd)}, which is a file and no folder.`,
      );
    }
    const marker = '0.0.0-any';
    const [start = '', end] = this.#pathOf(name, marker).split(marker);
    const versions = new Map<string, string>();
    for (const file of (existsSync(location) ? readdirSync(location) : []).map((each) => join(location, each))) {
      if (end === undefined ? file !== start : !file.startsWith(start) || !file.endsWith(end)) continue;
      const tarball = await readTarball(file).catch(() => undefined);
      const version = String(tarball?.manifest['version']).replace(/\+.*/, '');
      // The archive of the sources has the manifest too.
      const isPackage = tarball?.manifest['name'] === name && file === this.#pathOf(name, version);
      if (isPackage) versions.set(version, integrityOf(tarball.bytes));
    }
    return { versions };
  }

  #sourceOf(extra: PackagedArtifact): string {
    if (!isRecord(extra) || typeof extra.file !== 'string' || typeof extra.classifier !== 'string') {
      throw new BuildError(`${JSON.stringify(extra)} in packagedArtifacts needs a "file" and a "classifier".`);
    }
    const source = resolve(this.#context.project.directory, extra.file);
    if (statSync(source, { throwIfNoEntry: false })?.isFile()) return source;
    throw new BuildError(`packagedArtifacts names ${source}, but there is no such file.`);
  }

  async plan({ name, version, tarball }: Contents, { versions }: Listing): Promise<Plan> {
    const { cwd } = this.#context.host;
    const main = this.#pathOf(name, version);
    const extras = this.#extras.map((extra) => {
      const source = this.#sourceOf(extra);
      const extension = extra.extension ?? /\.(tar\.\w+)$/.exec(source)?.[1] ?? extname(source).slice(1);
      return { source, path: this.#pathOf(name, version, extra.classifier, extension).replace(/\.$/, '') };
    });
    const paths = [...extras.map(({ path }) => path), main];
    const twice = paths.find((path, index) => paths.indexOf(path) !== index);
    if (twice !== undefined) {
      throw new BuildError(`Two of its files would be published as ${showPath(twice, cwd)}.`, {
        hint: 'Give each a classifier of its own, and have artifactName use it.',
      });
    }
    if (!versions.has(version) && existsSync(main)) {
      throw new BuildError(`${showPath(main, cwd)} is there already, but is not ${name}@${version}.`, {
        hint: 'Remove it, or have artifactName tell the two apart.',
      });
    }
    const send = async (): Promise<boolean> => {
      if (existsSync(main)) return false;
      try {
        // The package goes last, since it marks the version as published.
        for (const { source, path } of extras) writeAtomically(path, readFileSync(source));
        writeAtomically(main, tarball.bytes);
        return true;
      } catch (cause) {
        throw new BuildError(`Cannot write to ${showPath(this.location, cwd)}: ${toError(cause).message}`, { cause });
      }
    };
    const others = this.#extras.map(({ classifier }) => classifier).join(', ');
    return { tag: undefined, claims: paths, details: others && `with ${others}`, runsScripts: false, send };
  }
}
