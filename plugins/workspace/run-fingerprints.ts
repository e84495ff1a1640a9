import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { findFiles, name, resident, ThisBuild, toError, type Run, type State, type TaskContext } from 'tsbt';
import { fingerprinter, type Consumer, type Fingerprinter } from './fingerprint.ts';
import { dependencyScanLimit, packageManager } from './keys.ts';
import { installationStamp } from './lockfile.ts';
import { hashOf } from './package-digest.ts';
import { PackageIndex, type Scan } from './package-index.ts';
import { copiesIn, unpackedFor } from './update.ts';

/** By the signal of a run, which is what its tasks and its hooks have in common. */
const byRun = new WeakMap<AbortSignal, Fingerprinter>();

const indexFile = 'installed-packages.json';

function indexOf({ build }: State): PackageIndex {
  return resident(`workspace:packages:${build.root}`, () => new PackageIndex(join(build.targetRoot, indexFile)));
}

function scanFor(state: State): Scan {
  const { root } = state.build;
  // patch-package names its files like `@scope+name+1.0.0.patch`, with `++` before a nested package.
  const patches = existsSync(join(root, 'patches'))
    ? findFiles(root, ['patches/**/*.patch']).map((path) => basename(path))
    : [];
  const names = patches.map((file) => /^(@[^+]+\+)?[^+]+/.exec(file.split('++').at(-1) ?? '')?.[0].replace('+', '/'));
  return {
    install: hashOf([installationStamp([{ root, manager: state.get(packageManager) }]), ...patches]),
    limit: state.options.has('force') ? Infinity : state.get(dependencyScanLimit.in(ThisBuild)),
    patched: names.filter((each) => each !== undefined),
  };
}

function start(state: State): Fingerprinter {
  const consumers = [...state.build.projects, ...state.build.externalProjects].map((project): [string, Consumer] => {
    const { directory, manifest, dependencies } = project;
    const linked = dependencies
      .filter(({ isDiscovered }) => !isDiscovered)
      .map(({ project }) => [state.get(name.in(project)), project.directory] as const);
    const unpacked = unpackedFor(state.build, project).map((each) => [each.name, each.directory] as const);
    return [directory, { manifest, linked: new Map([...linked, ...unpacked]) }];
  });
  const projects = new Map(consumers);
  // An injected copy stands for its project, whose files reach a fingerprint by other ways, once they are built.
  for (const [copy, member] of copiesIn(state.build))
    projects.set(copy, projects.get(member) ?? { manifest: undefined, linked: new Map() });
  return fingerprinter(state.build.root, projects, indexOf(state).lookup(scanFor(state)));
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
  if (!byRun.has(signal) || !indexOf(state).hasChanged) return;
  try {
    state.build.createTargetFolder('.');
    indexOf(state).save();
  } catch (error) {
    state.log.debug(`The installed packages will have to be read again: ${toError(error).message}`);
  }
}
