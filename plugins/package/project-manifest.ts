import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { Runtime, foldersUpFrom, isInside, lineage, name, relativePath, version } from 'tsbt';
import type { Build, Project, ProjectDependency, State } from 'tsbt';
import type { CompileResult } from '../typescript/index.ts';
import { entryModule, entryModuleOf, withLibraryDependencies, type Catalogs } from '../workspace/index.ts';
import { packageFolder, type Site } from './default-mappings.ts';
import { organization } from './keys.ts';
import { readFields, type Fields } from './manifest-file.ts';
import { packedName } from './metadata.ts';
import { packedManifest } from './packed-manifest.ts';
import { publishOption, replacedFields } from './publish-config.ts';
import type { Sibling } from './ranges.ts';

/** What the compiler has written, and the `module` option that it wrote that with. */
export interface CompilerOutput extends CompileResult {
  readonly module: unknown;
}

/** Every project may refer to any other, so as inputs their names and versions would make a quadratic graph. */
const siblingsByBuild = new WeakMap<Build, ReadonlyMap<Project, Sibling>>();

function siblingsOf(state: State, { manager }: Site): ReadonlyMap<Project, Sibling> {
  const renames = replacedFields(manager).includes('name');
  const describe = (project: Project): Sibling => {
    const importName = state.get(name.in(project));
    const given = packedName(importName, state.get(organization.in(project).optional), project.manifest);
    const published = renames && given === project.manifest?.name && publishOption(project.manifest, 'name');
    return {
      directory: project.directory,
      sourceName: project.manifest?.name ?? importName,
      sourceVersion: project.manifest?.version,
      importName,
      name: typeof published === 'string' ? published : given,
      version: state.get(version.in(project)),
    };
  };
  const { build } = state;
  const siblings =
    siblingsByBuild.get(build) ??
    new Map([...build.projects, ...build.externalProjects].map((each) => [each, describe(each)]));
  siblingsByBuild.set(build, siblings);
  return siblings;
}

function isDeclaredForRuntime({ isDiscovered, mappings }: ProjectDependency): boolean {
  const atRuntime = new Set(lineage(Runtime).map(({ name }) => name));
  return !isDiscovered && mappings.some(({ from, isInternal }) => !isInternal && atRuntime.has(from.name));
}

/** The dependencies that the build says are for build time only, as with `compile-internal`. */
function internalDependencies({ dependencies }: Project): ProjectDependency[] {
  const needed = new Set(dependencies.filter(isDeclaredForRuntime).map(({ project }) => project));
  return dependencies.filter(
    ({ project, mappings }) => mappings.some((each) => each.isInternal) && !needed.has(project),
  );
}

function entryFields(directory: string, entry: string): Fields {
  const types = entry.replace(/\.([cm]?)js$/, '.d.$1ts');
  return { main: entry, ...(types !== entry && existsSync(join(directory, types)) && { types }) };
}

/** What a project with no `package.json` would say in one: how it is imported, and that it consists of its output. */
function impliedManifest(project: Project, state: State, output: CompilerOutput | undefined): Fields {
  const { directory } = project;
  const entry = posix.normalize(entryModuleOf(project, state) ?? 'index.js');
  const hasEntry = existsSync(join(directory, entry));
  // The compiler chose the module format by the nearest manifest, which the tarball leaves behind.
  const nearest = foldersUpFrom(directory).find((folder) => existsSync(join(folder, 'package.json')));
  const type = nearest ? readFields(nearest)?.['type'] : output?.module === 'esnext' ? 'module' : undefined;
  const written = [output?.directories.filter((folder) => !isInside(folder, directory)), output?.files].find(
    (paths) => paths?.length,
  );
  const files = written?.map((path) => relativePath(directory, path));
  return { name: undefined, version: undefined, type, ...(hasEntry && entryFields(directory, entry)), files };
}

/** What the build knows of a package besides its `package.json`. */
export interface ManifestSources {
  readonly site: Site;
  /** The metadata that the build has changed. */
  readonly fields: Fields;
  readonly catalogs: Catalogs;
  readonly output: CompilerOutput | undefined;
}

/** The default `packageManifest`. */
export async function manifestOf(project: Project, state: State, sources: ManifestSources): Promise<Fields> {
  const { site, fields, catalogs, output } = sources;
  const own = readFields(packageFolder(site));
  const entry = own && state.get(entryModule.in(project));
  const siblings = siblingsOf(state, site);
  const among = (dependencies: readonly ProjectDependency[]): Sibling[] =>
    dependencies.flatMap((dependency) => siblings.get(dependency.project) ?? []);
  const source = await withLibraryDependencies(own ?? impliedManifest(project, state, output), project, state);
  return packedManifest(source, {
    directory: site.directory,
    root: site.root,
    catalogs,
    fields: { ...(entry && entryFields(site.directory, entry)), ...fields },
    siblings: [...siblings.values()],
    linked: among(project.dependencies),
    declared: among(project.dependencies.filter(isDeclaredForRuntime)),
    internal: among(internalDependencies(project)),
    manager: site.manager,
  });
}
