import { join } from 'node:path';
import { name, resident, type Run, type State, type TaskContext } from 'tsbt';
import { fingerprinter, type Consumer, type Fingerprinter } from './fingerprint.ts';
import { PackageDigests } from './package-digest.ts';

/** By the signal of a run, which is what its tasks and its hooks have in common. */
const byRun = new WeakMap<AbortSignal, Fingerprinter>();

const digestsFile = 'installed-packages.json';

function digestsOf({ build }: State): PackageDigests {
  return resident(`workspace:digests:${build.root}`, () => new PackageDigests(join(build.root, 'target', digestsFile)));
}

function start(state: State): Fingerprinter {
  const consumers = state.build.projects.map(({ directory, manifest, dependencies }): [string, Consumer] => {
    const linked = dependencies
      .filter(({ isDiscovered }) => !isDiscovered)
      .map(({ project }) => [state.get(name.in(project)), project.directory] as const);
    return [directory, { manifest, linked: new Map(linked) }];
  });
  return fingerprinter(state.build.root, new Map(consumers), digestsOf(state));
}

/** The work of `dependencyFingerprint`. A run looks at each installed package once. */
export function fingerprintOf({ state, signal, project, report }: TaskContext): Record<string, string> {
  const fingerprint = byRun.get(signal) ?? start(state);
  byRun.set(signal, fingerprint);
  report({ status: 'fresh' });
  return fingerprint(project.directory);
}

/** Keeps what a run has learnt of the installed packages for the next process. */
export function saveDigests({ state, signal }: Run): void {
  if (!byRun.has(signal) || !digestsOf(state).hasChanged) return;
  state.build.createTargetFolder('.');
  digestsOf(state).save();
}
