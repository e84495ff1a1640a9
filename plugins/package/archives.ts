import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { baseDirectory, Compile, constant, files, isInside, mapTask, name, relativePath, target, task } from 'tsbt';
import { thisProject, version, type Setting, type Task } from 'tsbt';
import { sourceManaged } from '../typescript/index.ts';
import { artifactFileName } from './artifact-name.ts';
import { plainEntries } from './contents.ts';
import { alwaysPacked } from './default-mappings.ts';
import { organization, type ArtifactName, type Mapping } from './keys.ts';
import { packedName } from './metadata.ts';
import { identityOf } from './packed-manifest.ts';
import { pack } from './packing.ts';

/** The default contents of `packageSrc`: the sources and what else lies in `src/` or `src-<axis>-<value>/`, and the files that describe them. */
export function sourceMappings({ sources = [] }: { sources: readonly string[] | undefined }): Task<Mapping[]> {
  const inputs = {
    directory: baseDirectory,
    managed: sourceManaged.in(Compile).optional,
    beside: files('src/**', 'src-*-*/**'),
  };
  return mapTask(inputs, ({ directory, managed, beside }) => {
    const descriptions = [
      ...alwaysPacked(directory),
      ...readdirSync(directory).filter((each) => /^(?:package|tsconfig(?:\..+)?)\.json$/.test(each)),
    ];
    const isManaged = (file: string): boolean => managed !== undefined && isInside(managed, file);
    return [...new Set([...descriptions.map((each) => join(directory, each)), ...sources, ...beside])]
      .filter((file) => existsSync(file) && (isManaged(file) || isInside(directory, file)))
      .map((file): Mapping => [
        file,
        managed && isManaged(file) ? `src/${relativePath(managed, file)}` : relativePath(directory, file),
      ])
      .sort(([, a], [, b]) => (a < b ? -1 : 1));
  });
}

/** The task that writes an archive beside the project's tarball. */
export function archiveTask(
  classifier: string,
  { mappings, naming }: { mappings: readonly Mapping[]; naming: ArtifactName },
): Task<string> | Setting<undefined> {
  if (mappings.length === 0) return constant(undefined);
  const plan = mapTask({ project: thisProject, name, organization, version, target }, (values) => {
    const { directory, manifest } = values.project;
    const identity = identityOf(directory, { ...values, name: packedName(values.name, values.organization, manifest) });
    const file = join(values.target, artifactFileName(naming, { ...identity, classifier, extension: 'tgz' }));
    return { file, entries: plainEntries(directory, mappings) };
  });
  const sources = mapTask({ plan }, ({ plan }) =>
    plan.entries.flatMap((each) => ('source' in each ? each.source : [])),
  );
  return task({ plan, contents: files(sources) }, ({ plan }, context) => pack(plan, context), {
    cache: { outputs: ({ plan }) => [plan.file] },
  });
}
