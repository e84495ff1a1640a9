import { commands, loadBuild, plainLogger } from 'tsbt';
import type { Build, Command, LoadRequest } from 'tsbt';

/** A build is kept for each folder that tsbt is started in, since finding the root from there is part of loading it. */
const limit = 3;

function isStandalone({ graph }: Build, word: string | undefined): boolean {
  const listed: unknown = graph.find({ project: 'Global' }, commands.info)?.value;
  return Array.isArray(listed) && listed.some(({ name, options }: Command) => name === word && options.standalone);
}

/** The builds that the server has loaded and can use again. */
export class KeptBuilds {
  /** The least recently used comes first. */
  readonly #builds = new Map<string, Build>();

  /** Gives a build as a new process would load it. `isReload` is set for all but an invocation's first request. */
  async load(request: LoadRequest, isReload: boolean): Promise<Build> {
    const { host, options, firstWord } = request;
    const key = JSON.stringify([host.cwd, host.home, options.has('offline')]);
    const kept = this.#builds.get(key);
    this.#builds.delete(key);
    const isUsable = kept !== undefined && !isReload && kept.isCurrent(host.env);
    if (isUsable) for (const warning of kept.warnings) plainLogger(host, options).warn(warning);
    const build = isUsable ? kept : await loadBuild(request);
    // Users' code may compute anything at load. And for a command that needs no build, nothing was installed.
    if (build.modules.size === 0 && (isUsable || !isStandalone(build, firstWord))) this.#builds.set(key, build);
    for (const oldest of [...this.#builds.keys()].slice(0, -limit)) this.#builds.delete(oldest);
    return build;
  }
}
