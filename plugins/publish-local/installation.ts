import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isInside, relativePath, writeAtomically, type BuildError, type FileReader, type Host } from 'tsbt';
import { installTool, withLock, type InstallContext } from '../workspace/index.ts';
import { layOut, type Layout } from './layout.ts';
import { displacedFolder, isLinked, placeLink, removeLink } from './links.ts';
import { directReader, formatVersion, readRecord, recordFile, storeFolder } from './record.ts';
import type { Installed, Wanted } from './record.ts';

/** What to install, and where. */
export interface Order {
  readonly root: string;
  readonly wanted: Wanted;
  /** See {@link Installed.definition}. */
  readonly definition: string;
  /** What the publications are read through. */
  readonly files: FileReader;
}

/** What an installation came to. */
export interface Outcome {
  readonly record: Installed;
  readonly hasChanged: boolean;
  /** An error for each local dependency that is not published. The others have been installed. */
  readonly missing: readonly BuildError[];
}

const isUnpacked = (folder: string): boolean => existsSync(join(folder, 'package.json'));

async function apply(root: string, { packages, links, programs }: Layout, host: Pick<Host, 'home'>): Promise<void> {
  for (const [folder, publication] of packages) {
    if (!isUnpacked(folder)) (await import('./tarballs.ts')).unpack(host.home, publication, folder);
  }
  for (const file of programs) if (existsSync(file)) chmodSync(file, 0o755);
  const earlier = Object.keys(readRecord(directReader, root)?.links ?? {}).map((path) => resolve(root, path));
  for (const path of earlier) if (!links.has(path)) removeLink(root, path);
  for (const [path, target] of links) placeLink(root, path, target);
  const store = storeFolder(root);
  const kept = [...packages.keys(), join(store, displacedFolder), recordFile(root)];
  for (const path of (existsSync(store) ? readdirSync(store) : []).map((name) => join(store, name))) {
    if (!kept.some((each) => isInside(path, each))) rmSync(path, { recursive: true, force: true });
  }
}

/** Makes a build's `node_modules` hold exactly these local dependencies, as they are published now. */
export async function install(order: Order, context: InstallContext): Promise<Outcome> {
  const { root, wanted, definition, files } = order;
  const { host, log } = context;
  const layout = await layOut(root, wanted, {
    home: host.home,
    files,
    install: (packages) => installTool(packages, context),
  });
  const { packages, links, digests, missing } = layout;
  const relative = (path: string): string => relativePath(root, path);
  const record: Installed = {
    version: formatVersion,
    definition,
    wanted,
    links: Object.fromEntries([...links].map((pair) => pair.map(relative))),
    digests,
    plugins: [...layout.plugins.values()].map(relative).sort(),
  };
  const fresh = [...packages].filter(([folder]) => !isUnpacked(folder));
  const isInPlace = fresh.length === 0 && [...links].every(([path, target]) => isLinked(path, target));
  const earlier = readRecord(directReader, root);
  if (isInPlace && isDeepStrictEqual(earlier, record)) return { record, missing, hasChanged: false };
  await withLock(storeFolder(root), 'an install of the local dependencies', context, async () => {
    await apply(root, layout, host);
    if (Object.keys(wanted).length > 0) writeAtomically(recordFile(root), JSON.stringify(record));
    else rmSync(storeFolder(root), { recursive: true, force: true });
  });
  for (const [, { name, version }] of fresh) log.info(`Installed ${name}@${version} from its local publication.`);
  return { record, missing, hasChanged: !isInPlace || !isDeepStrictEqual(earlier?.links ?? {}, record.links) };
}
