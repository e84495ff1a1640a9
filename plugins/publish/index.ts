import { Compile, concurrentRestrictions, definePlugin, dynamicTask, noteSecrets, onDemand, sequential } from 'tsbt';
import { Tags, task, taskKey, ThisBuild, thisProject, version } from 'tsbt';
import type { OptionSpec, Run, State, Task } from 'tsbt';
import { dryRun } from '../dry-run/index.ts';
import { packageDoc, PackagePlugin, packageSrc } from '../package/index.ts';
import { credentials, isSnapshot, isSnapshotVersion, packagedArtifacts, publish, publishAccess } from './keys.ts';
import { publishArtifact, publishCheck, publishProvenance, publishTag, publishTo, snapshotTag } from './keys.ts';
import type { Publication } from './keys.ts';
import type { Parcel } from './parcel.ts';
import { secretsIn } from './secrecy.ts';

export { publishFolder } from './destination.ts';
export { addArtifact, credentials, isSnapshot, packagedArtifacts, publish, publishAccess } from './keys.ts';
export { publishArtifact, publishCheck, publishProvenance, publishTag, publishTo, snapshotTag } from './keys.ts';
export type { Credentials, PackagedArtifact, Publication } from './keys.ts';

const work = (): Promise<typeof import('./tasks.ts')> => import('./tasks.ts');

/** A task's context has its run's signal, but not the run, which alone knows what else is being published. */
const runs = new WeakMap<AbortSignal, Run>();
const thisRun = task(
  {},
  (_, { signal, report }) => {
    report({ status: 'fresh' });
    return runs.get(signal)!;
  },
  { readOnly: true, tags: { all: 0 } },
);

const hidden = { namespace: 'publish' };
const currentRun = taskKey<Run>('run', 'The run that is publishing.', hidden);
const release = taskKey<readonly Parcel[]>('release', 'The checked packages of a command, in order.', hidden);

const sending: Task<Publication | undefined> = dynamicTask(
  { own: publishCheck, release: release.in(ThisBuild) },
  async ({ own, release }) => (await work()).sendTask(own, release, sending),
);

const settings = {
  run: currentRun.in(ThisBuild),
  project: thisProject,
  publishTo: publishTo.in(publish),
  credentials: credentials.in(publish),
  tag: publishTag.in(publish),
  snapshotTag: snapshotTag.in(publish),
  access: publishAccess.in(publish),
  provenance: publishProvenance.in(publish),
  // Named for `inspect`. It is read through the state, as it must be for a project's siblings.
  isWanted: publishArtifact,
  withSources: publishArtifact.in(Compile, packageSrc),
  withDocs: publishArtifact.in(Compile, packageDoc),
};

const options: readonly OptionSpec[] = [
  { name: 'tag', value: 'TAG', description: 'Publish under this dist-tag.' },
  { name: 'access', value: 'LEVEL', description: 'Publish as public or as restricted.' },
  { name: 'otp', value: 'CODE', description: 'Publish with this one-time password.' },
  { name: 'provenance', description: 'Publish through npm, with a signed statement of where it was built.' },
];

/** Any task may read `credentials`, and what it logs of them must not be stored. */
function noteCredentials({ build: { graph }, invocation }: State): void {
  const entries = graph.entries.of(credentials.info);
  const secrets = new Set(entries.flatMap(({ scope, key }) => secretsIn(graph.find(scope, key)?.value)));
  for (const secret of secrets) noteSecrets(invocation, { credentials: secret });
}

/** `publish`: checks every package, and then sends each to its registry or folder, dependencies first. */
export const PublishPlugin = definePlugin({
  name: 'publish',
  description: 'Sends packages to a registry or a folder.',
  requires: [PackagePlugin],
  trigger: 'allRequirements',
  globalSettings: [
    [publishTo, publishTag, publishAccess, publishProvenance].map((key) => key.set(undefined)),
    credentials.set([]),
    snapshotTag.set('snapshot'),
    publishArtifact.set(true),
    packagedArtifacts.set([]),
    concurrentRestrictions.append(Tags.exclusive('publish-script')),
  ],
  buildSettings: [
    currentRun.set(thisRun),
    release.set(dynamicTask({ run: currentRun }, async ({ run }) => (await work()).releaseTask(run))),
    dryRun
      .in(publish)
      .from({ release }, async ({ release }, context) => (await import('./forecast.ts')).forecast(release, context)),
  ],
  projectSettings: onDemand([
    isSnapshot.from({ version }, ({ version }) => isSnapshotVersion(version)),
    publishCheck.set(dynamicTask(settings, async (values) => (await work()).checkTask(values))),
    publish.set(sending),
    dryRun.in(publish).set(sequential(publishCheck, dryRun.in(ThisBuild, publish))),
  ]),
  hooks(hooks) {
    hooks.options.tap('publish', (others) => [
      ...others,
      ...options.map((each) => ({ ...each, tasks: [publish, publishCheck] })),
    ]);
    hooks.beforeRun.tap('publish', (run) => {
      runs.set(run.signal, run);
      noteCredentials(run.state);
    });
  },
});
