import { readFile } from 'node:fs/promises';
import { Header, Pack, ReadEntry } from 'tar';
import { writeAtomically } from 'tsbt';
import type { Entry } from './contents.ts';

/** The date that npm gives every file, so that a tarball depends on contents alone. */
const mtime = new Date('1985-10-26T08:15:00.000Z');

/** Writes the entries as a gzipped tar file, with npm's choice of headers and compression. */
export async function writeTarball(file: string, entries: readonly Entry[]): Promise<void> {
  const bodies: Buffer[] = [];
  for (const entry of entries) {
    bodies.push('text' in entry ? Buffer.from(entry.text) : await readFile(entry.source));
  }
  const pack = new Pack({ prefix: 'package/', portable: true, gzip: { level: 9 }, mtime });
  const bytes = pack.concat();
  bodies.forEach((body, index) => {
    const { path, mode } = entries[index]!;
    const member = new ReadEntry(new Header({ path, mode, size: body.length, type: 'File', mtime }));
    member.end(body);
    pack.add(member);
  });
  pack.end();
  writeAtomically(file, await bytes);
}
