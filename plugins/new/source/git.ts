import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, type ExecResult, type TemplateRequest } from 'tsbt';
import { outsideHook } from '../../../toolkit/git/working-tree.ts';
import { execFor } from './programs.ts';

/** The address to clone for a git URL or for `owner/repo.g8`. */
export function gitAddress(template: string): string | undefined {
  const onGitHub = /^(?:github:([\w-]+\/[\w.-]+?)(?:\.git)?|([\w-]+\/[\w.-]+\.g8))$/.exec(template);
  if (onGitHub) return `https://github.com/${onGitHub[1] ?? onGitHub[2]}.git`;
  if (/^(?:git\+)?(?:https?|ssh|git):\/\/|^git\+file:\/\//.test(template)) return template.replace(/^git\+/, '');
  return /^\w[\w.-]*@[\w.-]+:(?!:)/.test(template) && !/@(?:npm|file|github|git):/.test(template)
    ? template
    : undefined;
}

/** Whether a folder is a repository with no work tree, whose files only git can show. */
export function isBareRepository(folder: string): boolean {
  return ['HEAD', 'objects', 'refs'].every((name) => existsSync(join(folder, name)));
}

/** Text without the passwords and tokens of the URLs in it. */
export function withoutCredentials(text: string): string {
  return text.replace(/(https?:\/\/)[^/\s]+@/g, '$1');
}

/** Checks out the requested branch or tag of a repository, and gives the folder. */
export async function cloneTemplate(address: string, request: TemplateRequest): Promise<string> {
  const { scratch, state } = request;
  const { branch, tag } = request.options;
  const folder = join(scratch, 'repository');
  const ref = branch ?? tag;
  // A git hook's variables would turn the commands on the user's own repository.
  const env = { ...outsideHook, LC_ALL: 'C' };
  // The working folder is never the clone, whose node_modules/.bin would come first on the path.
  const git = (args: readonly string[], interactive = false): Promise<ExecResult> =>
    execFor(state)('git', args, {
      cwd: scratch,
      env: interactive ? env : { ...env, GIT_TERMINAL_PROMPT: '0' },
      quiet: true,
      allowFailure: true,
      label: 'git',
      interactive,
    });
  const options = ['--quiet', '--config', 'core.autocrlf=false', ...(ref === undefined ? [] : [`--branch=${ref}`])];
  const clone = (shallow: boolean, interactive = false): Promise<ExecResult> =>
    git(['clone', ...options, ...(shallow ? ['--depth=1'] : []), '--', address, folder], interactive);

  let result = await clone(true);
  if (result.exitCode !== 0 && result.stderr.includes('does not support shallow')) result = await clone(false);
  const wantsSecret = /terminal prompts disabled|Permission denied \(|Host key verification/.test(result.stderr);
  if (result.exitCode !== 0 && wantsSecret && state.host.stdin.isTTY)
    result = await state.withTerminal(() => clone(true, true));
  // --branch also takes a tag, but prefers a branch of the same name.
  if (
    result.exitCode === 0 &&
    tag !== undefined &&
    readFileSync(join(folder, '.git/HEAD'), 'utf8').startsWith('ref:')
  ) {
    result = await git(['-C', folder, 'fetch', '--quiet', 'origin', `refs/tags/${tag}`]);
    if (result.exitCode === 0) result = await git(['-C', folder, 'checkout', '--quiet', 'FETCH_HEAD']);
  }
  if (result.exitCode === 0) return folder;
  const what = ref === undefined ? '' : `the ${branch === undefined ? 'tag' : 'branch'} ${ref} of `;
  throw new BuildError(`git cannot fetch ${what}${withoutCredentials(address)}.`, {
    hint: withoutCredentials(result.stderr.trim()),
  });
}
