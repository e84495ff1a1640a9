import { BuildError, loadBuild, showPath, type Build, type BuildRequest, type Host, type Plugin } from 'tsbt';
import { checkoutIn } from './git.ts';
import { GuestPlugin } from './guest.ts';

/** Where a load stands among those that one build has set off. */
interface Descent {
  /** The roots of the builds that are waiting for it, the outermost first. */
  readonly above: readonly string[];
  /** All that have been loaded, shared among them. */
  readonly builds: Build[];
  /** The user's folder. */
  readonly cwd: string;
}

/** Each inner load has a host of its own. */
const inner = new WeakMap<Host, Descent>();
/** Each load has a reader of its own. */
const outermost = new WeakMap<BuildRequest['files'], Descent>();

function descentOf({ host, files }: BuildRequest): Descent {
  const descent = inner.get(host) ?? outermost.get(files) ?? { above: [], builds: [], cwd: host.cwd };
  outermost.set(files, descent);
  return descent;
}

/** A folder that leads back to a build shows only when that build is being loaded for the second time. */
function cycleError({ above, cwd }: Descent, folder: string, { root, position }: BuildRequest): BuildError {
  const cycle = above.slice(above.indexOf(root));
  if (cycle.length === 1) {
    return new BuildError(`${showPath(folder, cwd)} is part of this build, and no other.`, {
      position,
      hint: 'Name it with project(directory).',
    });
  }
  const names = [...cycle, root].map((each) => showPath(each, cwd));
  return new BuildError(`Builds depend on each other: ${names.join(' → ')}`, { position });
}

/** See `loadExternalBuild`. */
export async function loadGuest(given: string, request: BuildRequest, plugins: readonly Plugin[]): Promise<Build> {
  const { options, signal, firstWord } = request;
  const descent = descentOf(request);
  const folder = request.files.realPath(given);
  if (folder === undefined) throw new BuildError(`There is no folder ${given}.`, { position: request.position });
  if (descent.above.includes(request.root)) throw cycleError(descent, folder, request);
  const known = descent.builds.find(({ projects }) => projects.some(({ directory }) => directory === folder));
  if (known) return known;
  const host: Host = Object.create(request.host, { cwd: { value: folder } });
  inner.set(host, { ...descent, above: [...descent.above, request.root] });
  // What lies around the home folder has nothing to do with what was fetched into it.
  const root = checkoutIn(folder) ? folder : undefined;
  const build = await loadBuild({ host, options, signal, firstWord, root, plugins: [GuestPlugin, ...plugins] });
  const twin = descent.builds.find((each) => each.root === build.root);
  if (!twin) descent.builds.push(build);
  return twin ?? build;
}
