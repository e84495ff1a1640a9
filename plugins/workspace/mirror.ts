import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { isRecord } from 'tsbt';

const neverCopied = new Set(['node_modules', '.git']);

/** Another task may be deleting what is read, and a folder may be a container's. Either way there is nothing to copy. */
function ifReadable(work: () => void): void {
  try {
    work();
  } catch (error) {
    const isOfSource =
      isRecord(error) && (error.code === 'ENOENT' || (error.code === 'EACCES' && error.syscall === 'scandir'));
    if (!isOfSource) throw error;
  }
}

function mirrorFile(source: string, stats: fs.Stats, copy: string): void {
  const held = fs.lstatSync(copy, { throwIfNoEntry: false });
  if (held?.isFile() && held.size === stats.size && held.mode === stats.mode) {
    const isLinked = held.ino === stats.ino && held.dev === stats.dev;
    const isLater = held.ctimeMs > stats.ctimeMs && Math.abs(held.mtimeMs - stats.mtimeMs) < 1;
    if (isLinked || isLater || fs.readFileSync(source).equals(fs.readFileSync(copy))) return;
  }
  if (held?.isDirectory()) fs.rmSync(copy, { recursive: true });
  // Writing in place would reach through a hard link into the member's own file.
  const draft = `${copy}.${randomUUID()}`;
  fs.copyFileSync(source, draft, fs.constants.COPYFILE_FICLONE);
  fs.utimesSync(draft, stats.atimeMs / 1000, stats.mtimeMs / 1000);
  fs.renameSync(draft, copy);
}

function mirrorEntries(
  source: string,
  copy: string,
  isSkipped: (path: string) => boolean,
  above: readonly number[],
): void {
  const names = new Set(fs.readdirSync(source).filter((name) => !isSkipped(join(source, name))));
  if (!fs.lstatSync(copy, { throwIfNoEntry: false })?.isDirectory()) {
    fs.rmSync(copy, { force: true });
    fs.mkdirSync(copy);
  }
  for (const name of fs.readdirSync(copy)) {
    if (!names.has(name) && !neverCopied.has(name)) fs.rmSync(join(copy, name), { recursive: true, force: true });
  }
  for (const name of names) {
    const [from, to] = [join(source, name), join(copy, name)];
    const stats =
      neverCopied.has(name) || !fs.existsSync(from) ? undefined : fs.statSync(from, { throwIfNoEntry: false });
    if (stats?.isFile()) ifReadable(() => mirrorFile(from, stats, to));
    // A loop of links ends at a folder that has been entered.
    if (!stats?.isDirectory() || above.includes(stats.ino)) continue;
    ifReadable(() => mirrorEntries(from, to, isSkipped, [...above, stats.ino]));
  }
}

/** Makes an installed copy of a package hold what its folder does. Only what differs is written. */
export function mirrorFolder(source: string, copy: string, isSkipped: (path: string) => boolean): void {
  if (!fs.lstatSync(copy, { throwIfNoEntry: false })?.isDirectory()) return;
  ifReadable(() => mirrorEntries(source, copy, isSkipped, [fs.statSync(source).ino]));
}
