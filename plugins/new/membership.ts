import { existsSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import { isSeq, parseDocument } from 'yaml';
import {
  BuildError,
  decodeText,
  findFiles,
  foldersUpFrom,
  globMatcher,
  isGlob,
  isInside,
  isRecord,
  parseJson,
  parseYaml,
  readJson,
  readText,
  relativePath,
  rewriteText,
} from 'tsbt';
import type { ProjectFile } from './giter8/expansion.ts';

/** A workspace that a new project may join. */
export interface Workspace {
  readonly root: string;
  /** The file that lists the members. */
  readonly file: string;
  /** The names that lead to that list in the file. */
  readonly listPath: readonly string[];
  readonly patterns: readonly string[];
}

function workspaceAt(root: string): Workspace | undefined {
  const workspace = (file: string, listPath: string[], list: unknown): Workspace => {
    const patterns = (Array.isArray(list) ? list : []).map((pattern) =>
      String(pattern).replace(/^(!?)(.*)$/s, (_, mark: string, glob: string) => mark + posix.join(glob, '.')),
    );
    return { root, file, listPath, patterns };
  };
  const pnpm = join(root, 'pnpm-workspace.yaml');
  if (existsSync(pnpm)) {
    const settings = parseYaml(readText(pnpm), pnpm, { strings: true });
    return workspace(pnpm, ['packages'], isRecord(settings) ? settings['packages'] : []);
  }
  const file = join(root, 'package.json');
  const manifest = existsSync(file) ? readJson(file) : undefined;
  const list = isRecord(manifest) ? manifest['workspaces'] : undefined;
  if (isRecord(list)) return workspace(file, ['workspaces', 'packages'], list['packages']);
  return Array.isArray(list) ? workspace(file, ['workspaces'], list) : undefined;
}

/** The workspace around a folder. The search ends with the folder's own repository. */
export function findWorkspace(from: string): Workspace | undefined {
  for (const folder of foldersUpFrom(from)) {
    const workspace = workspaceAt(folder);
    if (workspace || existsSync(join(folder, '.git'))) return workspace;
  }
  return undefined;
}

const included = ({ patterns }: Workspace): string[] => patterns.filter((pattern) => !pattern.startsWith('!'));
const excluded = ({ patterns }: Workspace): string[] =>
  patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1));

function matches(globs: readonly string[], { root }: Workspace, directory: string): boolean {
  return globs.length > 0 && globMatcher(globs)(relativePath(root, directory));
}

/** The folder that should hold a new member: the current one if members go there, else where the others are. */
export function parentOfMember(workspace: Workspace, cwd: string, name: string): string {
  const { root } = workspace;
  const parents = included(workspace)
    .flatMap((pattern) => /^(.+?)\/\*{1,2}(?:\/\*)?$/.exec(pattern)?.[1] ?? [])
    .filter((parent) => !isGlob(parent))
    .map((parent) => join(root, parent))
    .filter((parent) => isInside(root, parent));
  const insideMember = foldersUpFrom(cwd).some(
    (folder) => !isInside(folder, root) && existsSync(join(folder, 'package.json')),
  );
  if (!insideMember && (cwd !== root || matches(included(workspace), workspace, join(cwd, name)))) return cwd;
  const nearest = parents.find((parent) => isInside(parent, cwd));
  return nearest ?? parents.find((parent) => parent === join(root, 'packages')) ?? parents[0] ?? root;
}

/** Refuses a member that the workspace would leave out, or whose name would keep the workspace from loading. */
export function checkMember(workspace: Workspace, directory: string, files: readonly ProjectFile[]): void {
  const { root, file } = workspace;
  if (matches(excluded(workspace), workspace, directory)) {
    throw new BuildError(`The workspace leaves out ${relativePath(root, directory)}.`, {
      position: { file },
      hint: 'Choose another folder with --out, or make a project of its own with --workspace_member=no.',
    });
  }
  const own = join(directory, 'package.json');
  const content = files.find(({ path }) => path === 'package.json')?.content;
  const nameIn = (manifest: unknown): unknown => (isRecord(manifest) ? manifest['name'] : undefined);
  const name = content && nameIn(parseJson(decodeText(content), own));
  if (name === undefined) return;
  const globs = workspace.patterns.map((pattern) => `${pattern}/package.json`);
  const rival = findFiles(root, globs).find((other) => other !== own && nameIn(readJson(other)) === name);
  if (rival === undefined) return;
  throw new BuildError(
    `The workspace already has a member named "${name}", in ${relativePath(root, dirname(rival))}.`,
    {
      hint: 'Choose another name with --name=<name>.',
    },
  );
}

/** Adds a folder to the list of members, unless a pattern covers it, keeping the file's layout. Says if it did. */
export function enlist(workspace: Workspace, directory: string): boolean {
  if (matches(included(workspace), workspace, directory)) return false;
  const { root, file, listPath } = workspace;
  const before = readText(file);
  const entry = relativePath(root, directory);
  let after: string;
  if (file.endsWith('.yaml')) {
    const document = parseDocument(before);
    if (isSeq(document.getIn(listPath))) document.addIn(listPath, entry);
    else document.setIn(listPath, [entry]);
    after = document.toString({ lineWidth: 0 });
  } else {
    const indent = /^[ \t]+/m.exec(before)?.[0] ?? '  ';
    const formattingOptions = { insertSpaces: !indent.startsWith('\t'), tabSize: indent.length };
    after = applyEdits(before, modify(before, [...listPath, -1], entry, { formattingOptions }));
  }
  rewriteText(file, after);
  return true;
}
