import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { BuildError, isRecord, readJson, writeAtomically, type BuildRequest, type ExecResult } from 'tsbt';
import { outsideHook } from '../../toolkit/git/working-tree.ts';
import { withLock } from '../workspace/index.ts';

/** A branch, tag or commit of a repository. */
export interface GitSource {
  readonly address: string;
  readonly ref: string;
}

/** What a checkout in the home folder holds. It has no credentials. */
export interface Checkout extends GitSource {
  readonly commit: string;
}

/** The option under which a load fetches again. No command line can give it. */
export const refreshOption = 'external:refresh';

const withoutCredentials = (text: string): string => text.replace(/(https?:\/\/)[^/\s]+@/g, '$1');
const recordOf = (folder: string): string => join(folder, '.git', 'tsbt.json');
const isCommit = (ref: string): boolean => /^([\da-f]{40}|[\da-f]{64})$/.test(ref);

/** Reads `<git URL>#<ref>`. A path is a repository's only after `git+file:`, or if it ends in `.git`. */
export function readGitUri(uri: string, base: string): GitSource | undefined {
  const [, location = '', ref] = /^([^#]*)(?:#(.*))?$/s.exec(uri) ?? [];
  const at = (address: string): GitSource => ({ address, ref: ref || 'HEAD' });
  const onGitHub = /^github:([\w-]+\/[\w.-]+?)(?:\.git)?$/.exec(location)?.[1];
  if (onGitHub) return at(`https://github.com/${onGitHub}.git`);
  if (/^(git\+)?(https?|ssh|git):\/\/|^git\+file:\/\//.test(location)) return at(location.replace(/^git\+/, ''));
  if (/^\w[\w.-]*@[\w.-]+:(?!:)/.test(location) || /^file:\/\/.*\.git\/?$/.test(location)) return at(location);
  const isPath = /^git\+file:|^(?![a-z][\w+.-]+:).*\.git\/?$/i.test(location);
  return isPath ? at(resolve(base, location.replace(/^git\+file:/, ''))) : undefined;
}

/** What was fetched into a folder, if it is a checkout of tsbt's. */
export function checkoutIn(folder: string): Checkout | undefined {
  const record = existsSync(recordOf(folder)) ? readJson(recordOf(folder)) : undefined;
  if (!isRecord(record) || record['version'] !== 1) return undefined;
  return { address: String(record['address']), ref: String(record['ref']), commit: String(record['commit']) };
}

/** Brings the repository in a folder to a ref. Files that git does not track, such as outputs, stay. */
async function fetchInto(folder: string, { address, ref }: GitSource, request: BuildRequest): Promise<void> {
  const { exec, host, position } = request;
  // A git hook's variables would turn the commands on the user's own repository.
  const own = { ...outsideHook, LC_ALL: 'C' };
  const shown = withoutCredentials(address);
  // The address is given in the environment, since a command line is logged and can be seen by all.
  const count = Number(host.env['GIT_CONFIG_COUNT'] ?? 0);
  // For the whole server, which may hold submodules too.
  const [server, plainServer] = [address, shown].map((url) => /^\w+:\/\/[^/]*\/?/.exec(url)?.[0]);
  const rewrite = {
    GIT_CONFIG_COUNT: String(count + 1),
    [`GIT_CONFIG_KEY_${count}`]: `url.${server}.insteadOf`,
    [`GIT_CONFIG_VALUE_${count}`]: plainServer,
  };
  const env = { ...own, ...(shown !== address && rewrite), GIT_TERMINAL_PROMPT: '0' };
  // The working folder is never the checkout, whose node_modules/.bin would come first on the path.
  const attempt = (...args: string[]): Promise<ExecResult> =>
    exec('git', ['-C', folder, ...args], { cwd: dirname(folder), env, quiet: true, allowFailure: true, label: 'git' });
  const failure = (hint: string): BuildError =>
    new BuildError(`git cannot fetch ${ref} of ${shown}.`, { position, hint: withoutCredentials(hint.trim()) });
  const git = async (...args: string[]): Promise<string> => {
    const { exitCode, stdout, stderr } = await attempt(...args);
    if (exitCode !== 0) throw failure(stderr);
    return stdout.trim();
  };

  await git('init', '--quiet');
  await git('config', 'core.autocrlf', 'false');
  await git('config', 'remote.origin.url', shown);
  const { exitCode, stderr } = await attempt('fetch', '--quiet', '--depth=1', '--no-tags', '--', 'origin', ref);
  let wanted = 'FETCH_HEAD';
  if (exitCode !== 0 && /^[\da-f]{4,64}$/.test(ref)) {
    // A server gives no commit by the start of its name, and some give none by name at all.
    const deepen = existsSync(join(folder, '.git', 'shallow')) ? ['--unshallow'] : [];
    await git('fetch', '--quiet', '--tags', ...deepen, 'origin', '+refs/heads/*:refs/remotes/origin/*');
    wanted = ref;
  } else if (stderr.includes('does not support shallow')) await git('fetch', '--quiet', '--', 'origin', ref);
  else if (exitCode !== 0) throw failure(stderr);
  const commit = (await attempt('rev-parse', '--verify', '--quiet', `${wanted}^{commit}`)).stdout.trim();
  if (commit === '') throw failure('It has no such branch, tag or commit.');
  await git('checkout', '--quiet', '--force', '--detach', commit);
  if (existsSync(join(folder, '.gitmodules'))) await git('submodule', 'update', '--quiet', '--init', '--recursive');
  writeAtomically(recordOf(folder), JSON.stringify({ version: 1, address: shown, ref, commit }));
}

/** Gives the folder in the home folder that holds a ref of a repository. It is fetched only if it is not there. */
export async function checkOut(source: GitSource, request: BuildRequest): Promise<string> {
  const { host, options, log, files, position } = request;
  const { ref } = source;
  const address = withoutCredentials(source.address);
  const label = `${address}#${ref}`;
  if (/^[-+]|[\s:*?[\\^~]/.test(ref)) throw new BuildError(`"${ref}" is no branch, tag or commit.`, { position });
  const title = /([\w.-]*?)(?:\/?\.git)?\/*$/.exec(address)?.[1]?.replace(/^\.+/, '') || 'build';
  // The last name is the id of a root that has no package name.
  const place = join(host.home, 'builds', 'v1', createHash('sha256').update(label).digest('hex').slice(0, 16));
  const folder = join(place, title);
  const isWanted = (): boolean => {
    const fetchedAt = statSync(recordOf(folder), { throwIfNoEntry: false })?.mtimeMs;
    return fetchedAt === undefined || (!isCommit(ref) && fetchedAt < Number(options.value(refreshOption) ?? 0));
  };
  const fetch = async (): Promise<void> => {
    if (!isWanted()) return;
    log.info(`Fetching ${label} into tsbt's home folder.`);
    if (existsSync(recordOf(folder))) return fetchInto(folder, source, request);
    const draft = `${folder}.draft`;
    for (const left of [draft, folder]) rmSync(left, { recursive: true, force: true });
    mkdirSync(draft, { recursive: true });
    try {
      await fetchInto(draft, source, request);
      renameSync(draft, folder);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  };
  if (isWanted() && options.has('offline')) {
    throw new BuildError(`${label} cannot be fetched offline.`, {
      position,
      hint: 'Run the command once without --offline.',
    });
  }
  if (isWanted()) await withLock(place, `a fetch of ${label}`, request, fetch);
  // Another build may move the checkout on, or the user delete it.
  files.readText(recordOf(folder));
  return realpathSync.native(folder);
}
