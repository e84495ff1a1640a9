import { readdirSync, readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, sep } from 'node:path';
import { hashText } from '../../plugins/cache/file/hash.ts';
import type { Files, Rig } from '../rig.ts';

/** One stored format. */
export interface Format {
  /** Its fixtures are `fixtures/<name>.<version>.json`. */
  name: string;
  version: number;
  /** The build that it is written and read in. */
  build?: Files;
  /** The paths that belong to it, from the folder that holds `build` and `home`. */
  paths: RegExp;
  /** Has today's code write it. */
  write(build: Rig): unknown;
  /** Has today's code read it. */
  read(build: Rig): unknown;
  /** What `read` gives for the fixture. */
  whole: unknown;
  /** What `read` gives when it is damaged. A thrown error counts as its message. */
  damaged: unknown;
  /** What `read` gives when it is of a later version, if that is something else. */
  newer?: unknown;
  /** For users' data: an attempt to add to it, which must leave that of a later version as it is. */
  change?(build: Rig): unknown;
  /** Why it cannot be read on this machine. */
  skip?: string | false;
}

/** Files by path. What is no text is in base64. */
export type Fixture = Record<string, string | { base64: string }>;

/** What differs between machines, and what stands for it in a fixture. */
const localTexts = (build: Rig) => [
  [build.outside, '<folder>'],
  [hashText(build.root), '<hash of the root>'],
  [`\n${hostname()} `, '\n<machine> '],
];

/** The files of a format, as they are now. */
export function capture(build: Rig, paths: RegExp): Fixture {
  const portable = (text: string) => localTexts(build).reduce((all, [from, to]) => all.replaceAll(from!, to!), text);
  const found = readdirSync(build.outside, { recursive: true, encoding: 'utf8' })
    .map((path) => path.replaceAll(sep, '/'))
    .filter((path) => paths.test(path) && statSync(join(build.outside, path)).isFile());
  const entries = found.sort().map((path) => {
    const bytes = readFileSync(join(build.outside, path));
    const isText = Buffer.from(String(bytes)).equals(bytes);
    return [portable(path), isText ? portable(String(bytes)) : { base64: bytes.toString('base64') }];
  });
  return Object.fromEntries(entries);
}

/** Puts a fixture's files in place, each through `change`. Contents are given to that with a character for a byte. */
export function unpack(build: Rig, fixture: Fixture, change = (path: string, bytes: string) => [path, bytes]) {
  const local = (text: string) =>
    text.replaceAll('<folder>', build.outside).replace('<hash of the root>', hashText(build.root));
  for (const [path, content] of Object.entries(fixture)) {
    const bytes = typeof content === 'string' ? Buffer.from(local(content)) : Buffer.from(content.base64, 'base64');
    const [place, changed] = change(local(path), bytes.toString('latin1'));
    build.write({ [`../${place}`]: Buffer.from(changed!, 'latin1') });
  }
}
