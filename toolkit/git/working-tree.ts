import { readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** Variables by name. */
export type Variables = Readonly<Record<string, string | undefined>>;

/** A checkout, and where git keeps its own files for it. */
export interface WorkingTree {
  readonly top: string;
  /** The folder of its index. A linked worktree has its own. */
  readonly gitDirectory: string;
  /** The folder of what all worktrees share, such as `config` and `info/exclude`. */
  readonly commonDirectory: string;
}

/** The text of one of git's files. One that is missing or closed to this user is empty, as it is to git. */
export function textOf(file: string): string {
  try {
    return statSync(file, { throwIfNoEntry: false }) ? readFileSync(file, 'utf8') : '';
  } catch {
    return '';
  }
}

function treeWith(top: string, gitDirectory: string): WorkingTree | undefined {
  if (!textOf(join(gitDirectory, 'HEAD'))) return undefined;
  return { top, gitDirectory, commonDirectory: resolve(gitDirectory, textOf(join(gitDirectory, 'commondir')).trim()) };
}

/** The checkout whose top is this very folder. In a linked worktree and a submodule, `.git` is a file that points on. */
export function workingTreeAt(folder: string): WorkingTree | undefined {
  const entry = join(folder, '.git');
  try {
    const stats = statSync(entry, { throwIfNoEntry: false });
    if (!stats) return undefined;
    return treeWith(
      folder,
      stats.isFile()
        ? resolve(
            folder,
            textOf(entry)
              .replace(/^gitdir:/, '')
              .trim(),
          )
        : entry,
    );
  } catch {
    return undefined;
  }
}

/** The checkout that holds a folder. `GIT_DIR` counts only with `GIT_WORK_TREE`, as for one that has no `.git`. */
export function workingTreeAround(folder: string, env: Variables): WorkingTree | undefined {
  const { GIT_DIR, GIT_WORK_TREE } = env;
  const isNamed = GIT_DIR && GIT_WORK_TREE && resolve(GIT_WORK_TREE) === folder;
  const found = workingTreeAt(folder) ?? (isNamed ? treeWith(folder, resolve(GIT_DIR)) : undefined);
  return found ?? (folder === dirname(folder) ? undefined : workingTreeAround(dirname(folder), env));
}

/** Laid over an environment, this takes away what git sets for a hook to tie commands to the hook's repository. */
export const outsideHook: Variables = {
  GIT_DIR: undefined,
  GIT_WORK_TREE: undefined,
  GIT_COMMON_DIR: undefined,
  GIT_INDEX_FILE: undefined,
  GIT_PREFIX: undefined,
  GIT_IMPLICIT_WORK_TREE: undefined,
  GIT_OBJECT_DIRECTORY: undefined,
  GIT_ALTERNATE_OBJECT_DIRECTORIES: undefined,
  GIT_QUARANTINE_PATH: undefined,
};

/**
 * The environment in which to ask git about a folder. In a hook, git would take whatever folder it is run in for the
 * top, and read the index of the commit that is being made. It is to answer there as it does anywhere else.
 */
export function gitEnvironment(folder: string, env: Variables): Variables {
  const tree = workingTreeAround(folder, env);
  const named = tree && !workingTreeAt(tree.top) && { GIT_DIR: tree.gitDirectory, GIT_WORK_TREE: tree.top };
  // Asking must not take the lock of the index, nor stop for a password.
  return { ...env, ...outsideHook, ...named, GIT_OPTIONAL_LOCKS: '0', GIT_TERMINAL_PROMPT: '0' };
}

/** What git writes when it is run in a folder, or `undefined` if it fails. */
export function askGit(folder: string, env: Variables, args: readonly string[]): string | undefined {
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const options = { cwd: folder, env: gitEnvironment(folder, env), encoding: 'utf8', maxBuffer: Infinity } as const;
  const { status, stdout } = spawnSync('git', args, options);
  return status === 0 ? stdout : undefined;
}
