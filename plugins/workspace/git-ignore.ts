import { GitView } from '../../toolkit/git/git-view.ts';

/**
 * Makes a test of whether git ignores a path: by the `.gitignore` files from the repository's top down, which `read`
 * reads, by `info/exclude` or by the user's own file. A tracked file is never ignored, nor is a folder that holds one.
 * With no repository, the `.gitignore` files from `root` down decide. Each file is read once.
 */
export function gitIgnoreTest(
  root: string,
  read: (file: string) => string | undefined,
): (path: string, isDirectory: boolean) => boolean {
  const view = new GitView(root, { read });
  return (path, isDirectory) => view.isIgnored(path, isDirectory);
}
