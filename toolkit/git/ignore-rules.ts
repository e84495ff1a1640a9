import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Ignore } from 'ignore';
import { askGit, textOf, type Variables, type WorkingTree } from './working-tree.ts';

/** Whether the last of a file's patterns to match a path excludes it. It is `undefined` if none matches. */
export type Rules = (path: string, isDirectory: boolean) => boolean | undefined;

/** Most members of a workspace have the same few ignore files, and each command reads them again. */
const compiled = new Map<string, Rules>();
const mostCompiled = 500;

/** The rules in the text of an ignore file, if it has any. They judge a path alone, whatever holds for its folders. */
export function parseRules(text: string | undefined, ignoreCase: boolean): Rules | undefined {
  if (!text || !/^[^#\s]|^[ \t]+\S/m.test(text)) return undefined;
  const key = `${ignoreCase}${text}`;
  const known = compiled.get(key);
  if (known) return known;
  const ignore: typeof import('ignore') = createRequire(import.meta.url)('ignore');
  // The library would exclude all that is in a folder which this file excludes, though a nearer file may have taken
  // the folder back. So it is told to exclude no folder, and a folder is put to it as a file, with patterns to suit.
  const matcher = (patterns: string): Ignore =>
    ignore({ ignoreCase, allowRelativePaths: true }).add(patterns).add('!*/');
  let [files, folders]: (Ignore | undefined)[] = [];
  const rules: Rules = (path, isDirectory) => {
    const chosen = isDirectory ? (folders ??= matcher(text.replace(/\/ *$/gm, ''))) : (files ??= matcher(text));
    const { ignored, unignored } = chosen.test(path);
    return ignored || unignored ? ignored : undefined;
  };
  if (compiled.size >= mostCompiled) compiled.clear();
  compiled.set(key, rules);
  return rules;
}

/** What a checkout's configuration says about ignoring. */
export interface Exclusions {
  readonly ignoreCase: boolean;
  /** Those of `info/exclude`, and then of the user's own file. Each `.gitignore` outranks them. */
  readonly rules: readonly Rules[];
}

const answers = new Map<string, { question: string; file: string | undefined }>();

/** `core.excludesFile`. Git is asked only if some configuration may set it, and again only when that has changed. */
function configuredFile(tree: WorkingTree, own: string, env: Variables, home: string, xdg: string): string | undefined {
  const others = [
    join(tree.gitDirectory, 'config.worktree'),
    join(xdg, 'config'),
    join(home, '.gitconfig'),
    '/etc/gitconfig',
  ];
  const variables = Object.entries(env).filter(([name]) => name.startsWith('GIT_CONFIG'));
  const named = [env.GIT_CONFIG_GLOBAL, env.GIT_CONFIG_SYSTEM].flatMap((file) => file || []);
  const question = [own, ...[...others, ...named].map(textOf), home, ...variables.flat()].join('\n');
  if (!/excludesfile|\binclude/i.test(question)) return undefined;
  const known = answers.get(tree.top);
  if (known?.question === question) return known.file;
  const file = askGit(tree.top, env, ['config', '--path', '--get', 'core.excludesFile'])?.replace(/\n$/, '');
  answers.set(tree.top, { question, file });
  return file;
}

/** Reads the rules that hold throughout a checkout. */
export function exclusionsOf(tree: WorkingTree, env: Variables): Exclusions {
  const own = textOf(join(tree.commonDirectory, 'config'));
  const ignoreCase = /^\s*ignorecase\s*=\s*true/im.test(own);
  const home = env.HOME ?? homedir();
  const xdg = join(env.XDG_CONFIG_HOME || join(home, '.config'), 'git');
  const users = resolve(tree.top, configuredFile(tree, own, env, home, xdg) ?? join(xdg, 'ignore'));
  const files = [join(tree.commonDirectory, 'info', 'exclude'), users];
  return { ignoreCase, rules: files.flatMap((file) => parseRules(textOf(file), ignoreCase) ?? []) };
}
