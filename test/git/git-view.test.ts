import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GitView } from '../../toolkit/git/git-view.ts';
import { makeTree, write, type Tree } from '../workspace/tree.ts';

/** A repository, with a user of its own. */
function repository(files: Tree, ...options: string[]) {
  const [top, home] = [makeTree(files), makeTree({ '.gitconfig': '[user]\nname = t\nemail = t@example.invalid\n' })];
  const env = { PATH: process.env.PATH, HOME: home };
  const gitIn = (cwd: string, ...args: string[]) =>
    execFileSync('git', args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
  gitIn(top, 'init', '-q', ...options);
  /** The files below a folder that a walk finds, which does not enter what is ignored. */
  const seen = (root = top, variables: object = {}) => {
    const view = new GitView(root, { env: { ...env, ...variables } });
    const walk = (folder: string): string[] =>
      readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
        const path = join(folder, entry.name);
        if (entry.name === '.git' || view.isIgnored(path, entry.isDirectory())) return [];
        return entry.isDirectory() ? walk(path) : relative(root, path);
      });
    return walk(root).sort();
  };
  const listed = (root = top) =>
    gitIn(root, 'ls-files', '-coz', '--exclude-standard').split('\0').filter(Boolean).sort();
  return { top, home, seen, listed, gitIn, git: (...args: string[]) => gitIn(top, ...args) };
}

const empty = (...paths: string[]) => Object.fromEntries(paths.map((path) => [path, '']));

test('whatever the rules and wherever they stand, the files that are not ignored are those that git lists', () => {
  const folders = ['', 'a/', 'lib/', 'a/lib/', 'a/é b/', 'lib/a/', 'a/lib/a/'];
  const paths = folders.flatMap((folder) => ['x.js', 'y.log', 'out'].map((name) => `js/${folder}${name}`));
  const { top, home, git, seen, listed } = repository(empty('js/package.json', ...paths));
  const word = fc.constantFrom('a', 'lib', 'out', 'js', '*', '**', '*.log', 'x.*', 'é b', '[al]*', '?');
  const rule = fc
    .tuple(
      fc.constantFrom('', '', '!'),
      fc.constantFrom('', '', '/'),
      fc.array(word, { minLength: 1, maxLength: 2 }),
      fc.constantFrom('', '', '/', ' ', '\r'),
    )
    .map(([mark, start, words, end]) => mark + start + words.join('/') + end);
  const places = ['.git/info/exclude', relative(top, join(home, '.config/git/ignore'))].concat(
    ['', 'js/', 'js/a/', 'js/a/lib/'].map((folder) => `${folder}.gitignore`),
  );
  const texts = fc.tuple(...places.map(() => fc.array(rule, { maxLength: 3 }).map((rules) => rules.join('\n'))));
  fc.assert(
    fc.property(texts, fc.subarray(paths, { maxLength: 3 }), (contents, tracked) => {
      write(top, Object.fromEntries(places.map((place, index) => [place, contents[index] ?? ''])));
      git('read-tree', '--empty');
      git('add', '--force', 'js/package.json', ...tracked);
      expect(seen(join(top, 'js'))).toEqual(listed(join(top, 'js')));
    }),
    { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 30) },
  );
});

test.each([
  ['version 4', [], ['update-index', '--index-version', '4']],
  ['an intent to add', [], ['add', '--force', '--intent-to-add', 'gen/new']],
  ['a split index', [], ['update-index', '--split-index']],
  ['SHA-256', ['--object-format=sha256'], ['commit', '-qm', 'one']],
])('tracked files are known from an index with %s', (_, options, change) => {
  const kept = [`gen/${'long'.repeat(50)}/é`, 'gen/z/é', 'gen/z/è'];
  const { git, seen, listed } = repository(
    { '.gitignore': 'gen', ...empty('gen/new', 'gen/z/no', ...kept) },
    ...options,
  );
  expect(seen()).toEqual(['.gitignore']);
  git('add', '--force', ...kept);
  git(...change);
  expect(seen()).toEqual(listed());
  expect(seen()).toEqual(expect.arrayContaining(kept));
});

test("a linked worktree has its own index and the shared rules, whatever a hook's variables say", () => {
  const { top, home, git, gitIn, seen } = repository(empty('js/a.js'));
  git('add', '.');
  git('commit', '-qm', 'one');
  const linked = join(home, 'linked');
  git('worktree', 'add', '-q', linked);
  git('config', '--global', 'core.excludesFile', '~/mine');
  write(home, { mine: '*.swp' });
  write(top, { '.git/info/exclude': '*.tmp' });
  write(linked, empty('js/b.tmp', 'js/c.tmp', 'js/d.swp'));
  gitIn(linked, 'add', '--force', 'js/b.tmp');
  const hook = { GIT_DIR: join(top, '.git/worktrees/linked'), GIT_INDEX_FILE: join(top, '.git/index') };
  expect(seen(join(linked, 'js'), hook)).toEqual(['a.js', 'b.tmp']);
});

test("a repository's rules reach neither a repository inside it, nor a workspace that it ignores whole", () => {
  const { top, gitIn, seen } = repository({
    '.gitignore': 'lib\n/scratch',
    'scratch/app/.gitignore': 'dist',
    ...empty('lib/x', 'vendor/lib/x', 'scratch/app/lib/x', 'scratch/app/dist/x'),
  });
  gitIn(join(top, 'vendor'), 'init', '-q');
  expect(seen()).toEqual(['.gitignore', 'vendor/lib/x']);
  expect(seen(join(top, 'scratch/app'))).toEqual(['.gitignore', 'lib/x']);
});
