import { BuildError, Compile, mapTask, parallel, sequential, Tags, task } from 'tsbt';
import type { Project, Run, Task } from 'tsbt';
import { artifactName, packageBin, packageDoc, packageSrc } from '../package/index.ts';
import { hasScript, products, runScript } from '../scripts/index.ts';
import { folderOf } from './destination.ts';
import {
  packagedArtifacts,
  publish,
  publishCheck,
  publishTo,
  type PackagedArtifact,
  type Publication,
} from './keys.ts';
import { parcels, type Parcel } from './parcel.ts';
import { prepare } from './preparation.ts';
import { inOrder, releaseOf } from './release.ts';
import { send } from './sending.ts';
import type { Settings } from './settings.ts';
import { whyUnpublished } from './siblings.ts';

type Outcome = Task<Publication | undefined>;

function passOver(reason: string, warning?: string): Outcome {
  return task({}, (_, { report, log }) => {
    if (warning) log.warn(warning);
    return void report({ status: 'skipped', reason });
  });
}

/** What goes into a folder besides the package. */
function extrasTask({ withSources, withDocs }: Settings): Task<PackagedArtifact[]> {
  const inputs = {
    others: packagedArtifacts,
    ...(withSources && { sources: packageSrc.optional }),
    ...(withDocs && { docs: packageDoc.optional }),
  };
  return mapTask(inputs, ({ others, sources, docs }) => [
    ...(typeof sources === 'string' ? [{ file: sources, classifier: 'sources', extension: 'tgz' }] : []),
    ...(typeof docs === 'string' ? [{ file: docs, classifier: 'docs', extension: 'tgz' }] : []),
    ...others,
  ]);
}

/** A `publishTo` that was meant for every project but is set in the root alone would send them to the default registry. */
function refuseStrayDestination({ run: { state }, project, publishTo: own }: Settings): void {
  const root = state.build.rootProject;
  if (own !== undefined || !whyUnpublished(root, state) || !state.get(publishTo.in(root, publish))) return;
  throw new BuildError(`publishTo is set for ${root.id} alone, which is not published, and not for ${project.id}.`, {
    position: state.build.graph.find({ project: root.id, task: publish.info }, publishTo.info)?.owner.definition
      .position,
    hint: 'Set it for every project: publishTo.in(ThisBuild), or at the prompt ThisBuild/publishTo.',
  });
}

/** What `publishCheck` goes on with. A project that is not published is not even built. */
export function checkTask(settings: Settings): Outcome {
  const { run, project } = settings;
  const reason = whyUnpublished(project, run.state);
  if (reason) {
    const isOversight = reason === 'has no version';
    const warning = `${project.id} is not published, since it has no version. Give it one, or mark it as private.`;
    return passOver(`it ${reason}`, isOversight ? warning : undefined);
  }
  refuseStrayDestination(settings);
  const folder = folderOf(settings.publishTo, run.state.build.root);
  const extras = folder === undefined ? mapTask({}, () => []) : extrasTask(settings);
  const check = task(
    { file: packageBin, extras, naming: artifactName.in(Compile, packageBin) },
    (packed, context) => prepare({ ...settings, ...packed }, context),
    { tags: { [Tags.Network]: 1 } },
  );
  if (!hasScript(project, 'prepublishOnly')) return check;
  // Such a script often deletes the project's output and builds it again, while its dependents may be reading it.
  const script = task({}, (_, context) => runScript('prepublishOnly', context), { tags: { 'publish-script': 1 } });
  return sequential(products, script, check);
}

/** Waits for every check of a run, and gives the packages in the order in which they are sent. */
export function releaseTask(run: Run): Task<Parcel[]> {
  const checks = parallel([...releaseOf(run).members].map((project) => publishCheck.in(project)));
  return mapTask({ checks }, ({ checks }) => inOrder(checks.flatMap((each) => (each && parcels.get(each)) ?? [])));
}

const predecessors = new WeakMap<readonly Parcel[], ReadonlyMap<Parcel, Project | undefined>>();

/** Of a release's packages, those that are only checked must not be drawn into being sent. */
function predecessorOf(parcel: Parcel, all: readonly Parcel[], sending: Outcome): Project | undefined {
  if (!predecessors.has(all)) {
    const senders = new Set(parcel.release.projectsWith(({ recipe }) => recipe === sending.recipe));
    const queue = all.filter(({ project }) => senders.has(project));
    predecessors.set(all, new Map(queue.map((each, index) => [each, queue[index - 1]?.project])));
  }
  return predecessors.get(all)?.get(parcel);
}

/** What `publish` goes on with. Each package waits for the one before it, so that the first failure ends a release. */
export function sendTask(own: Publication | undefined, all: readonly Parcel[], sending: Outcome): Outcome {
  const parcel = own && parcels.get(own);
  if (!parcel) return passOver('it is not for publishing');
  const upload = task({}, (_, context) => send(parcel, context), { tags: { [Tags.Publish]: 1, [Tags.Network]: 1 } });
  const before = predecessorOf(parcel, all, sending);
  return before ? upload.dependsOn(publish.in(before)) : upload;
}
