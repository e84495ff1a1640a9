import { join } from 'node:path';
import semver from 'semver';
import { BuildError, findPackage, isInside, isRecord, readManifest, toError, type FileReader } from 'tsbt';
import { findPublication, notPublished, type Publication, type Request } from './repository.ts';

/** A local publication, with each package that it needs: another publication, or the folder of an installed one. */
export interface Resolved {
  readonly publication: Publication;
  readonly needs: Map<string, Resolved | string>;
}

/** What a project's local dependencies come to. */
export interface Resolution {
  /** Those that it names. */
  readonly direct: readonly Resolved[];
  /** Those, and all the publications that they need. */
  readonly all: readonly Resolved[];
  /** An error for each that it names and that is not published. */
  readonly missing: readonly BuildError[];
}

/** Where packages are looked for. */
export interface Sources {
  readonly home: string;
  readonly files: FileReader;
  /** The project's folder. */
  readonly directory: string;
  /** The folder into which publications are unpacked. What lies there is no installed package of the project's. */
  readonly store: string;
  /** Installs packages from the registry, and gives the folder that holds their `node_modules`. */
  install(packages: Record<string, string>): Promise<string>;
}

function rangesIn(field: unknown): [string, string][] {
  return Object.entries(isRecord(field) ? field : {}).flatMap(([name, range]) =>
    // tsbt is on no registry, and a plugin always gets the running copy.
    typeof range === 'string' && name !== 'tsbt' && !name.startsWith('//') ? [[name, range]] : [],
  );
}

/** The package and the range behind a dependency, which differ from what is written if it is an `npm:` alias. */
function requestOf(name: string, written: string): Request & { readonly range: string } {
  const alias = /^npm:(@?[^@]+)(?:@(.*))?$/.exec(written);
  return alias ? { name: alias[1]!, range: alias[2] ?? '*' } : { name, range: written };
}

/**
 * Resolves requests and what they need. A dependency comes from the local publications, else from what the project has
 * installed, else from the registry. A peer comes from the project, so that the two share one copy.
 */
export async function resolveRequests(requests: readonly Request[], sources: Sources): Promise<Resolution> {
  const { home, files, directory, store } = sources;
  const all = new Map<string, Resolved>();
  const local = (request: Request): Resolved | undefined => {
    const publication = findPublication(home, request, files);
    if (!publication) return undefined;
    if (!all.has(publication.digest)) all.set(publication.digest, { publication, needs: new Map() });
    return all.get(publication.digest);
  };
  const installed = (name: string, range: string): string | undefined => {
    const folder = findPackage(files, directory, name);
    if (folder === undefined || isInside(store, folder)) return undefined;
    const version = readManifest(files, folder)?.version ?? '';
    return range === '*' || semver.satisfies(version, range, { includePrerelease: true }) ? folder : undefined;
  };

  const named = new Map<string, Resolved>();
  const unpublished: BuildError[] = [];
  for (const request of requests) {
    const found = local(request);
    if (found) named.set(request.name, found);
    else unpublished.push(notPublished(home, request));
  }

  for (const { publication, needs } of all.values()) {
    const { dependencies, optionalDependencies, peerDependencies, peerDependenciesMeta } = publication.manifest;
    const bundled = publication.manifest['bundleDependencies'] ?? publication.manifest['bundledDependencies'];
    const isOptionalPeer = (name: string): boolean =>
      isRecord(peerDependenciesMeta) &&
      isRecord(peerDependenciesMeta[name]) &&
      !!peerDependenciesMeta[name]['optional'];
    const required = new Map(rangesIn(dependencies));
    const optional = new Map(rangesIn(optionalDependencies));
    for (const [name, written] of rangesIn(peerDependencies)) {
      const shared = named.get(name) ?? installed(name, '*');
      if (shared !== undefined) needs.set(name, shared);
      else if (!isOptionalPeer(name) && !required.has(name)) required.set(name, written);
    }
    const missing = new Map<string, string>();
    for (const [name, written] of new Map([...required, ...optional])) {
      if (needs.has(name) || bundled === true || (Array.isArray(bundled) && bundled.includes(name))) continue;
      const request = requestOf(name, written);
      const found = namedIfItFits(named, request) ?? local(request) ?? installed(name, request.range);
      if (found === undefined) missing.set(name, written);
      else needs.set(name, found);
    }
    const fetch = async (packages: [string, string][]): Promise<void> => {
      if (packages.length === 0) return;
      const folder = await sources.install(Object.fromEntries(packages));
      for (const [name] of packages) needs.set(name, join(folder, 'node_modules', name));
    };
    const essential = [...missing].filter(([name]) => !optional.has(name));
    await fetch(essential).catch((thrown: unknown) => {
      const wanted = essential.map(([name, range]) => `${name}@${range}`).join(', ');
      throw new BuildError(`${publication.name} needs ${wanted}. ${toError(thrown).message}`, {
        hint: `A package from the same build as ${publication.name} must be published locally too.`,
        cause: thrown,
      });
    });
    // As with npm, an optional dependency that cannot be installed is left out.
    for (const entry of missing) if (optional.has(entry[0])) await fetch([entry]).catch(() => {});
  }
  return { direct: [...named.values()], all: [...all.values()], missing: unpublished };
}

function namedIfItFits(named: Map<string, Resolved>, { name, range = '*' }: Request): Resolved | undefined {
  const found = named.get(name);
  return found && semver.satisfies(found.publication.version, range, { includePrerelease: true }) ? found : undefined;
}
