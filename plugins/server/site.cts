// The client loads the `.cts` files of this folder. They are CommonJS, as it is, and import nothing of the kernel.
import { existsSync, lstatSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

type Variables = Readonly<Record<string, string | undefined>>;

/** Where the invocations of one build meet. */
export interface Site {
  /** The build's root, or a workspace around it. */
  readonly root: string;
  /** A short name for `root`. */
  readonly key: string;
  /** A folder for sockets that only this user can enter. */
  readonly folder: string;
  /** The name of the claim that the server holds. Each home folder has a server of its own. */
  readonly server: string;
}

const definitions = ['ts', 'mts', 'js', 'mjs', 'json', 'yaml', 'yml'].map((extension) => `tsbt.config.${extension}`);
const lockfiles = ['pnpm-workspace.yaml', 'package-lock.json', 'yarn.lock', 'bun.lock', 'bun.lockb'];
/** A socket's path may have 103 bytes on macOS, and its name needs some of them. */
const longestFolder = 78;

/** FNV-1a, since loading `node:crypto` takes longer than all else that the client does. */
export function shortHash(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(text)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}

function textOf(file: string): string | undefined {
  try {
    // With no zero byte and no byte-order mark, UTF-16 reads well enough for the few words that are looked for.
    return existsSync(file)
      ? readFileSync(file, 'utf8')
          .replaceAll('\0', '')
          .replace(/^\uFFFD+/, '')
      : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Finding the true root takes plugins. This needs only to give one answer for all the folders of a build: two builds
 * that get the same one share a server, and nothing worse.
 */
export function guessRoot(cwd: string): string {
  let nearest: string | undefined;
  let workspace: string | undefined;
  for (let folder = cwd, last = ''; folder !== last; [last, folder] = [folder, dirname(folder)]) {
    const has = (name: string): boolean => existsSync(join(folder, name));
    const manifest = textOf(join(folder, 'package.json'));
    const isPackage = manifest !== undefined && !/^\s*\{\s*"type"\s*:\s*"\w+"\s*\}\s*$/.test(manifest);
    if (nearest === undefined && (isPackage || definitions.some(has))) nearest = folder;
    if (!manifest?.includes('"workspaces"') && !has('pnpm-workspace.yaml')) continue;
    workspace = folder;
    if (lockfiles.some(has)) break;
  }
  return workspace ?? nearest ?? cwd;
}

function isPrivate(folder: string): boolean {
  try {
    if (!existsSync(folder)) mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (process.platform === 'win32') return true;
    const stats = lstatSync(folder);
    const isOurs = stats.isDirectory() && stats.uid === process.geteuid?.() && (stats.mode & 0o777) === 0o700;
    return isOurs && Buffer.byteLength(folder) <= longestFolder;
  } catch {
    return false;
  }
}

/** tsbt's home folder for an environment. */
export function homeOf(cwd: string, env: Variables): string {
  return resolve(cwd, env['TSBT_HOME'] || join(process.getBuiltinModule('node:os').homedir(), '.tsbt'));
}

/** The site of the build that holds a folder, or `undefined` if there is no safe place for sockets. */
export function findSite(cwd: string, env: Variables): Site | undefined {
  const home = homeOf(cwd, env);
  // `/tmp` comes before `TMPDIR`, which may differ between two terminals that must still meet.
  const temporary = process.platform === 'win32' ? [env['TEMP']] : ['/tmp', env['TMPDIR']];
  const own = temporary.flatMap((folder) => (folder ? resolve(folder, `tsbt-${process.geteuid?.() ?? 'user'}`) : []));
  const folder = [...own, join(home, 'sockets')].find(isPrivate);
  if (folder === undefined) return undefined;
  const root = guessRoot(cwd);
  return { root, key: shortHash(root), folder, server: `${shortHash(`${root}\0${home}`)}.server` };
}
