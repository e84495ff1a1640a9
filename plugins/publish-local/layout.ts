import { existsSync } from 'node:fs';
import { join, posix, resolve } from 'node:path';
import { isInside, isRecord, type BuildError } from 'tsbt';
import { hashText } from '../cache/index.ts';
import { storeFolder, type Wanted } from './record.ts';
import { parseRequest, type Publication } from './repository.ts';
import { resolveRequests, type Resolved, type Sources } from './resolution.ts';

/** What must be on disk for a build to have its local dependencies. Paths are absolute. */
export interface Layout {
  /** The publications, by the folder that each is unpacked in. */
  readonly packages: Map<string, Publication>;
  /** What each link leads to. */
  readonly links: Map<string, string>;
  /** The files that are run as commands. */
  readonly programs: Set<string>;
  readonly digests: Record<string, Record<string, string>>;
  /** The folders of the packages that are plugins, by name. */
  readonly plugins: Map<string, string>;
  readonly missing: BuildError[];
}

/** Covers the publications that one needs, too: Node.js and compilers take what lies at a known path to be unchanged. */
function closureDigest(start: Resolved): string {
  const reached = new Set([start]);
  for (const { needs } of reached) for (const next of needs.values()) if (typeof next !== 'string') reached.add(next);
  return hashText([...reached].map(({ publication }) => publication.digest).join())
    .replace(/\W/g, '')
    .slice(0, 16);
}

/** A publication's commands, and their files in it. */
function commandsOf({ name, manifest: { bin } }: Publication): [string, string][] {
  const entries = Object.entries(typeof bin === 'string' ? { [name]: bin } : isRecord(bin) ? bin : {});
  return entries
    .map(([command, path]): [string, string] => [posix.basename(command), posix.join('/', String(path))])
    .filter(([command]) => /^[^.\\][^\\]*$/.test(command));
}

/**
 * Lays local dependencies out as pnpm would: each publication once, in a `node_modules` of its own with links to what
 * it needs, and a link to it from each project that names it.
 */
export async function layOut(
  root: string,
  wanted: Wanted,
  sources: Omit<Sources, 'directory' | 'store'>,
): Promise<Layout> {
  const store = storeFolder(root);
  const layout: Layout = {
    packages: new Map(),
    links: new Map(),
    programs: new Set(),
    digests: {},
    plugins: new Map(),
    missing: [],
  };
  const modulesOf = (each: Resolved): string =>
    join(store, `${each.publication.name.replace('/', '+')}@${closureDigest(each)}`, 'node_modules');
  const folderOf = (each: Resolved): string => join(modulesOf(each), each.publication.name);

  for (const [project, texts] of Object.entries(wanted)) {
    const directory = resolve(root, project);
    const modules = join(directory, 'node_modules');
    // What is set in ThisBuild is in every project's list, and they can all reach the root's link.
    const isInherited = (text: string): boolean =>
      directory !== root &&
      isInside(root, directory) &&
      wanted['']?.includes(text) === true &&
      !existsSync(join(modules, parseRequest(text).name));
    const requests = texts.filter((text) => !isInherited(text)).map(parseRequest);
    if (requests.length === 0 || !existsSync(directory)) continue;
    const { direct, all, missing } = await resolveRequests(requests, { ...sources, directory, store });
    layout.missing.push(...missing);
    for (const each of all.filter((each) => !layout.packages.has(folderOf(each)))) {
      layout.packages.set(folderOf(each), each.publication);
      for (const [name, need] of each.needs) {
        if (name === each.publication.name) continue;
        layout.links.set(join(modulesOf(each), name), typeof need === 'string' ? need : folderOf(need));
      }
    }
    for (const each of direct) {
      const { name, manifest } = each.publication;
      const folder = folderOf(each);
      layout.links.set(join(modules, name), folder);
      (layout.digests[project] ??= {})[name] = closureDigest(each);
      if (manifest['tsbtPlugins'] !== undefined && !layout.plugins.has(name)) layout.plugins.set(name, folder);
      for (const [command, path] of process.platform === 'win32' ? [] : commandsOf(each.publication)) {
        layout.links.set(join(modules, '.bin', command), join(folder, path));
        layout.programs.add(join(folder, path));
      }
    }
  }
  return layout;
}
