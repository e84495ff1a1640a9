import { readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { Header, Pack, Parser, ReadEntry } from 'tar';
import { BuildError, decodeText, isRecord, toError, writeAtomically } from 'tsbt';
import { packagePath } from './bins.ts';
import type { Entry } from './contents.ts';
import { missingEntryPoints } from './entry-points.ts';
import { stringEntries, stringItems, type Fields } from './manifest-file.ts';

/** A package's tarball, in memory. */
export interface Tarball {
  readonly bytes: Buffer;
  /** Its `package.json`. */
  readonly manifest: Readonly<Record<string, unknown>>;
  /** The bytes of each file, by its path in the package. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** The path of each of its commands, by the command's name. */
  readonly commands: Readonly<Record<string, string>>;
  /** The files that `main`, `exports`, `types` or `bin` name and that it lacks. */
  readonly missingEntryPoints: readonly string[];
  /** The same files under another `package.json`. */
  withManifest(manifest: Readonly<Record<string, unknown>>): Promise<Tarball>;
}

interface Member {
  readonly path: string;
  readonly mode: number | undefined;
  readonly body: Buffer;
}

/** The date that npm gives every file, so that a tarball depends on contents alone. */
const mtime = new Date('1985-10-26T08:15:00.000Z');

/** A gzipped tar file, with npm's choice of headers and compression. */
function compress(members: readonly Member[]): Promise<Buffer> {
  const pack = new Pack({ prefix: 'package/', portable: true, gzip: { level: 9 }, mtime });
  const bytes = pack.concat();
  for (const { path, mode, body } of members) {
    const member = new ReadEntry(new Header({ path, mode, size: body.length, type: 'File', mtime }));
    member.end(body);
    pack.add(member);
  }
  pack.end();
  return bytes;
}

/** Writes the entries as a tarball. */
export async function writeTarball(file: string, entries: readonly Entry[]): Promise<void> {
  const members: Member[] = [];
  for (const entry of entries) {
    members.push({ ...entry, body: 'text' in entry ? Buffer.from(entry.text) : await readFile(entry.source) });
  }
  writeAtomically(file, await compress(members));
}

function membersOf(bytes: Buffer): Promise<Member[]> {
  return new Promise((resolve, reject) => {
    const members: Member[] = [];
    const onReadEntry = (entry: ReadEntry): void => {
      const chunks: Buffer[] = [];
      const path = packagePath(entry.path.replace(/^[^/]*\//, ''));
      entry.on('data', (chunk) => chunks.push(chunk));
      entry.on(
        'end',
        () => entry.type === 'File' && members.push({ path, mode: entry.mode, body: Buffer.concat(chunks) }),
      );
    };
    const parser = new Parser({ strict: true, onReadEntry });
    parser.on('error', reject).on('end', () => resolve(members));
    parser.end(bytes);
  });
}

function commandsOf({ name, bin, directories }: Fields, paths: readonly string[]): Record<string, string> {
  const folder = !bin && isRecord(directories) && typeof directories.bin === 'string' && directories.bin;
  const inFolder = folder ? paths.filter((path) => path.startsWith(posix.join(packagePath(folder), '/'))) : [];
  const unnamed = [...stringItems(bin), ...inFolder.filter((path) => !path.includes('/.'))];
  const named = stringEntries(typeof bin === 'string' ? { [String(name)]: bin } : bin);
  return Object.fromEntries(
    [...named, ...unnamed.map((path) => [path, path] as const)].map(([command, path]) => [
      posix.basename(packagePath(command)),
      packagePath(path),
    ]),
  );
}

function describe(bytes: Buffer, members: readonly Member[]): Tarball {
  const files = new Map(members.map(({ path, body }) => [path, body]));
  const text = files.get('package.json');
  const manifest: unknown = text && JSON.parse(decodeText(text));
  if (!isRecord(manifest)) throw new Error('it has no package.json');
  const paths = [...files.keys()];
  const commands = commandsOf(manifest, paths);
  return {
    bytes,
    manifest,
    files,
    commands,
    missingEntryPoints: missingEntryPoints(manifest, Object.values(commands), paths),
    async withManifest(other) {
      const body = Buffer.from(`${JSON.stringify(other, undefined, 2)}\n`);
      const changed = members.map((member) => (member.path === 'package.json' ? { ...member, body } : member));
      return describe(await compress(changed), changed);
    },
  };
}

/** See `readTarball`. */
export async function readPackage(file: string): Promise<Tarball> {
  try {
    const bytes = await readFile(file);
    return describe(bytes, await membersOf(bytes));
  } catch (cause) {
    throw new BuildError(`This is not the tarball of a package: ${toError(cause).message}.`, {
      position: { file },
      cause,
    });
  }
}
