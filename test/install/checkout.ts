import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { repository } from '../rig.ts';

/** Makes a git repository of tsbt's files as they are now, committed or not, and gives its commit. */
export function copyCheckout(folder: string) {
  const git = (cwd: string, ...args: string[]) => execFileSync('git', args, { cwd, encoding: 'utf8' });
  const listed = git(repository, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const path of listed.filter((path) => path && existsSync(join(repository, path)))) {
    cpSync(join(repository, path), join(folder, path));
  }
  git(folder, 'init', '--quiet');
  git(folder, 'add', '--all');
  git(folder, '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '--quiet', '--message=All');
  return git(folder, 'rev-parse', 'HEAD').trim();
}
