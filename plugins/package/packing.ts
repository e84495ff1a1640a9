import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BuildError, isInside, isRecord, showPath, type Invocation, type TaskContext } from 'tsbt';
import { describeMissingFiles } from '../../toolkit/package-managers/missing-files.ts';
import { managerProgram } from '../../toolkit/package-managers/program.ts';
import type { PackageManager } from '../workspace/index.ts';
import { artifactFileName } from './artifact-name.ts';
import { binPaths } from './bins.ts';
import { planEntries, type Entry } from './contents.ts';
import { defaultMappings, packageFolder, type Site } from './default-mappings.ts';
import { missingEntryPoints } from './entry-points.ts';
import type { ArtifactName, Mapping } from './keys.ts';
import type { Fields } from './manifest-file.ts';
import { identityOf } from './packed-manifest.ts';
import { replacedFields } from './publish-config.ts';
import { manifestOf, type ManifestSources } from './project-manifest.ts';

/** All that decides a tarball, less the bytes of its files. */
export interface Plan {
  /** The tarball's absolute path. */
  readonly file: string;
  readonly entries: readonly Entry[];
}

interface Subject {
  readonly manager: PackageManager;
  readonly manifest: Fields;
  readonly target: string;
}

/** One command packs every project by the rules of the same program. */
const programs = new WeakMap<Invocation, Site['manager']>();

function siteOf({ project, state, host }: TaskContext, choice: PackageManager): Site {
  const { root } = state.build;
  const manager = programs.get(state.invocation) ?? managerProgram({ root, manager: choice, env: host.env });
  programs.set(state.invocation, manager);
  return { directory: project.directory, root, manager };
}

function checkManifest(manifest: unknown): void {
  if (isRecord(manifest)) return;
  throw new BuildError(`packageManifest must be an object, but is ${JSON.stringify(manifest)}.`, {
    hint: 'Return the changed one: packageManifest.update((manifest) => ({ ...manifest, sideEffects: false })).',
  });
}

/** The work of `packageManifest`. */
export function makeManifest(
  { manager, ...sources }: Omit<ManifestSources, 'site'> & Pick<Subject, 'manager'>,
  context: TaskContext,
): Promise<Fields> {
  return manifestOf(context.project, context.state, { ...sources, site: siteOf(context, manager) });
}

/** The work of `mappings`. */
export async function listMappings({ manager, manifest, target }: Subject, context: TaskContext): Promise<Mapping[]> {
  checkManifest(manifest);
  const site = siteOf(context, manager);
  // A wide `files` would otherwise put each tarball into the next.
  const ownFolders = [target, context.state.build.targetRoot].filter((folder) => !isInside(folder, site.directory));
  const named = [manifest['files']].flat().some((pattern) => /^(\.?\/)?target(\/|$)/.test(String(pattern)));
  const isOwn = (file: string): boolean =>
    named ? isInside(target, file) : ownFolders.some((folder) => isInside(folder, file));
  return (await defaultMappings(site, manifest)).filter(([source]) => !isOwn(source));
}

/** Checks the manifest and the mappings, and says what is to be written. */
export function planTarball(
  subject: Subject & { readonly mappings: readonly Mapping[]; readonly naming: ArtifactName },
  context: TaskContext,
): Plan {
  const { manager, manifest, mappings, target } = subject;
  checkManifest(manifest);
  const site = siteOf(context, manager);
  const directory = packageFolder(site);
  const identity = identityOf(context.project.directory, manifest);
  const file = join(target, artifactFileName(subject.naming, { ...identity, extension: 'tgz' }));
  const entries = planEntries({
    directory,
    base: context.project.directory,
    manifest,
    mappings,
    marksListedFiles: replacedFields(site.manager).length > 0,
  });
  const paths = entries.map(({ path }) => path);
  const missing = missingEntryPoints(manifest, binPaths(directory, manifest), paths);
  const problems = describeMissingFiles(directory, missing).join('\n');
  // `npm init` writes this `main` into packages that are never imported, and nobody installs a private one.
  const isUnused =
    missing.join() === 'index.js' && manifest['main'] === 'index.js' && !existsSync(join(directory, 'index.js'));
  if (problems && !isUnused && !manifest['private']) {
    throw new BuildError(problems, { position: { file: join(context.project.directory, 'package.json') } });
  }
  if (problems) context.log.warn(problems);
  return { file, entries };
}

/** The work of `packageBin`. */
export async function pack({ file, entries }: Plan, { state, log, host }: TaskContext): Promise<string> {
  const { writeTarball } = await import('./tarball.ts');
  state.build.createTargetFolder(dirname(file));
  await writeTarball(file, entries);
  const { size } = statSync(file);
  const shown = size < 1e6 ? `${(size / 1e3).toFixed(1)} kB` : `${(size / 1e6).toFixed(1)} MB`;
  log.info(
    `Packed ${showPath(file, host.cwd)} (${entries.length} ${entries.length === 1 ? 'file' : 'files'}, ${shown}).`,
  );
  return file;
}
