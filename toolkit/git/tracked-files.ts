import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { askGit, textOf, type Variables, type WorkingTree } from './working-tree.ts';

/** The bytes of an entry before its object's name: times, device, inode, mode, owner and size. */
const statBytes = 40;
const hasMoreFlags = 0x4000;

/**
 * The paths in an index of version 2 to 4, as gitformat-index(5) describes it. Reading it costs a fraction of starting
 * git, and works where git is missing or distrusts the folder's owner, as in many containers. It gives `undefined` for
 * an index that is not whole in itself: that is one with an extension whose name starts in lower case.
 */
export function pathsInIndex(index: Buffer, hashBytes: number): string[] | undefined {
  const version = index.readUInt32BE(4);
  if (index.toString('latin1', 0, 4) !== 'DIRC' || version < 2 || version > 4) return undefined;
  const paths: string[] = [];
  let [offset, previous] = [12, ''];
  for (let left = index.readUInt32BE(8); left > 0; left--) {
    const flags = offset + statBytes + hashBytes;
    let start = flags + (index.readUInt16BE(flags) & hasMoreFlags ? 4 : 2);
    if (version < 4) {
      const end = index.indexOf(0, start);
      paths.push(index.toString('utf8', start, end));
      offset += (end - offset + 8) & ~7;
      continue;
    }
    // Version 4 says how many bytes to drop from the path before, and what to add.
    let dropped = index.readUInt8(start) & 0x7f;
    while (index.readUInt8(start++) & 0x80) dropped = ((dropped + 1) << 7) | (index.readUInt8(start) & 0x7f);
    offset = index.indexOf(0, start) + 1;
    previous = previous.slice(0, previous.length - dropped) + index.toString('latin1', start, offset - 1);
    paths.push(Buffer.from(previous, 'latin1').toString());
  }
  for (; offset < index.length - hashBytes; offset += 8 + index.readUInt32BE(offset + 4)) {
    if (/[^A-Z]/.test(index.toString('latin1', offset, offset + 1))) return undefined;
  }
  return paths;
}

function listed({ top, commonDirectory }: WorkingTree, file: string, env: Variables): string[] {
  const hashBytes = /^\s*objectformat\s*=\s*sha256/im.test(textOf(join(commonDirectory, 'config'))) ? 32 : 20;
  let paths: string[] | undefined;
  try {
    paths = pathsInIndex(readFileSync(file), hashBytes);
  } catch {
    // Git may know better.
  }
  return paths ?? askGit(top, env, ['ls-files', '-z'])?.split('\0').filter(Boolean) ?? [];
}

const known = new Map<string, { stamp: string; paths: ReadonlySet<string> }>();

/**
 * The files that git tracks and the folders that hold them, from the top and with `/`. They are kept for as long as
 * the index stays the same file, for git never writes it in place.
 */
export function trackedPaths(tree: WorkingTree, env: Variables): ReadonlySet<string> {
  const file = join(tree.gitDirectory, 'index');
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats) return new Set();
  const stamp = [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
  const kept = known.get(file);
  if (kept?.stamp === stamp) return kept.paths;
  const paths = new Set<string>();
  for (let path of listed(tree, file, env)) {
    for (; path && !paths.has(path); path = path.slice(0, Math.max(0, path.lastIndexOf('/')))) paths.add(path);
  }
  known.set(file, { stamp, paths });
  return paths;
}
