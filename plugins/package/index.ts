import { Compile, concurrentRestrictions, definePlugin, dynamicTask, files, mapTask, onDemand } from 'tsbt';
import { sequential, target, task } from 'tsbt';
import type { Definitions, Project, Task, TaskKey } from 'tsbt';
import { doc } from '../doc/index.ts';
import { products, ScriptsPlugin } from '../scripts/index.ts';
import { compilations, compile, sources } from '../typescript/index.ts';
import { catalogs, packageManager } from '../workspace/index.ts';
import { defaultArtifactName } from './artifact-name.ts';
import { artifactName, mappings, packageBin, packageDoc, packageManifest, packageSrc } from './keys.ts';
import { buildsFor, packScripts, packScriptsRunAlone } from './lifecycle.ts';
import { changedFields, metadata, metadataDefaults, metadataOf } from './metadata.ts';
import type { CompilerOutput } from './project-manifest.ts';
import type { Tarball } from './tarball.ts';

export { artifactFileName } from './artifact-name.ts';
export * from './keys.ts';
export type { Tarball } from './tarball.ts';

/** Reads a package's tarball, such as the one that `packageBin` gives. */
export async function readTarball(file: string): Promise<Tarball> {
  return (await import('./tarball.ts')).readPackage(file);
}

let packing: Promise<typeof import('./packing.ts')> | undefined;
const work = (): NonNullable<typeof packing> => (packing ??= import('./packing.ts'));
const looks = { readOnly: true };

/** Defines `packageManifest`, once `ready` has made the files that it may depend on. */
function manifestAfter(ready: Task<CompilerOutput | undefined>): Definitions {
  return packageManifest.from(
    { ...metadata, catalogs, manager: packageManager, output: ready },
    async (values, context) => {
      context.report({ status: 'fresh' });
      const { catalogs, manager, output } = values;
      const fields = changedFields(values, context.project.manifest);
      return (await work()).makeManifest({ fields, catalogs, manager, output }, context);
    },
    looks,
  );
}

const afterProducts = (...steps: Task<unknown>[]): Definitions =>
  manifestAfter(mapTask({ done: sequential(...steps) }, () => undefined));

const fromCompilerOutput = manifestAfter(
  mapTask(
    { products, compiled: compile.in(Compile).optional, compilations: compilations.in(Compile).optional },
    ({ compiled, compilations }) => compiled && { ...compiled, module: compilations?.[0]?.options['module'] },
  ),
);

const listing = mappings.from(
  { manifest: packageManifest, manager: packageManager, target },
  async (values, context) => {
    context.report({ status: 'fresh' });
    return (await work()).listMappings(values, context);
  },
  looks,
);

// Read in sbt's scope for them, which delegates to the project's.
const plan = task(
  {
    manifest: packageManifest.in(Compile, packageBin),
    mappings: mappings.in(Compile, packageBin),
    naming: artifactName.in(Compile, packageBin),
    manager: packageManager,
    target,
  },
  async (values, context) => {
    context.report({ status: 'fresh' });
    return (await work()).planTarball(values, context);
  },
  looks,
);

const packedFiles = mapTask({ plan }, ({ plan }) =>
  plan.entries.flatMap((entry) => ('source' in entry ? entry.source : [])),
);

const tarball = task(
  { plan, contents: files(packedFiles) },
  async ({ plan }, context) => (await work()).pack(plan, context),
  {
    cache: { outputs: ({ plan }) => [plan.file] },
  },
);

const archiving = (): Promise<typeof import('./archives.ts')> => import('./archives.ts');

/** Few commands ask for these, so their tasks are made only then. */
function archive(key: TaskKey<string | undefined>, classifier: string): Task<string | undefined> {
  return dynamicTask({ mappings: mappings.in(Compile, key), naming: artifactName.in(Compile, key) }, async (contents) =>
    (await archiving()).archiveTask(classifier, contents),
  );
}

const archives = onDemand([
  mappings
    .in(Compile, packageSrc)
    .set(
      dynamicTask({ sources: sources.in(Compile).optional }, async (values) =>
        (await archiving()).sourceMappings(values),
      ),
    ),
  packageSrc.set(archive(packageSrc, 'sources')),
  mappings
    .in(Compile, packageDoc)
    .set(mapTask({ doc: doc.in(Compile).optional }, ({ doc }) => (doc ? [[doc.directory, '.'] as const] : []))),
  packageDoc.set(archive(packageDoc, 'docs')),
]);

const plainManifest = afterProducts(products);
const plainPacking = packageBin.set(tarball);

/** Whether a project only holds the others together, as the root of most workspaces does. */
function isContainer({ aggregates, manifest, hasFile }: Project): boolean {
  if (aggregates.length === 0) return false;
  if (['main', 'exports', 'bin', 'files', 'tsbtPlugins'].some((field) => manifest?.[field] !== undefined)) return false;
  return manifest?.['private'] === true || (manifest?.version === undefined && !hasFile('src'));
}

/** `package`: writes the tarball that `npm pack` would. */
export const PackagePlugin = definePlugin({
  name: 'package',
  description: 'Writes the tarball that npm pack would.',
  requires: [ScriptsPlugin],
  trigger: 'allRequirements',
  globalSettings: [
    metadataDefaults,
    artifactName.set(defaultArtifactName),
    concurrentRestrictions.append(packScriptsRunAlone),
  ],
  projectSettings(project, { projects: [root = project] }) {
    const before = buildsFor(project, root);
    const after = packScripts(project, 'postpack');
    return onDemand(
      metadataOf(project),
      project.manifest ? (before.at(-1) === products ? plainManifest : afterProducts(...before)) : fromCompilerOutput,
      listing,
      isContainer(project)
        ? []
        : [after.length > 0 ? packageBin.set(sequential(tarball, ...after, tarball)) : plainPacking, archives],
    );
  },
});
