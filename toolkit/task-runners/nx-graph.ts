import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GitView } from '../git/git-view.ts';
import { fieldsOf, isFields } from './fields.ts';
import type { Fields, Workspace } from './task-runner.ts';

/** Nx's own account of a workspace, or what it printed instead. */
export type NxAnswer = { readonly graph: Fields } | { readonly failure: string };

/** The last failure in each workspace. It is not stored, since its cause may lie outside the workspace's files. */
const failures = new Map<string, { readonly key: string; readonly at: number; readonly failure: string }>();
const failureMs = 5000;

/**
 * Has the installed Nx work out its project graph, which takes a second or more. The answer is kept until a file that
 * git does not ignore changes, since those are all that Nx looks at. It is `undefined` if Nx is not installed.
 */
export function askNx(workspace: Workspace): NxAnswer | undefined {
  const { root, files, variables } = workspace;
  const installed = fieldsOf(files.readJson(join(root, 'node_modules/nx/package.json')));
  const { nx: program } = fieldsOf(installed.bin);
  if (typeof program !== 'string') return undefined;
  const folder = join(root, 'node_modules/.cache/tsbt/nx/v1');
  const stored = join(folder, 'graph.json');
  const key = keyOf(workspace, installed.version);
  const earlier = readIfWhole(stored);
  if (earlier.key === key && isFields(earlier.graph)) return { graph: earlier.graph };
  const failed = failures.get(root);
  if (failed?.key === key && Date.now() - failed.at < failureMs) return failed;

  mkdirSync(folder, { recursive: true });
  const output = join(folder, `graph-${process.pid}.json`);
  // Nx leaves neither a daemon nor a folder of its own behind.
  const own = {
    NX_DAEMON: 'false',
    NX_NO_CLOUD: 'true',
    NX_WORKSPACE_DATA_DIRECTORY: folder,
    NX_CACHE_DIRECTORY: join(folder, 'cache'),
  };
  const { status, stdout, stderr, error } = spawnSync(
    process.execPath,
    [join(root, 'node_modules/nx', program), 'graph', `--file=${output}`],
    { cwd: root, env: { ...variables, ...own }, encoding: 'utf8', input: '', timeout: 600_000, maxBuffer: Infinity },
  );
  const { graph } = readIfWhole(output);
  const printed = `${stdout}${stderr}`.trim();
  // When a plugin fails, Nx only warns, and writes what it has.
  if (status === 0 && isFields(graph) && !printed.includes('partial graph')) {
    writeFileSync(output, JSON.stringify({ key, graph }));
    renameSync(output, stored);
    return { graph };
  }
  rmSync(output, { force: true });
  const failure = error?.message ?? printed;
  failures.set(root, { key, at: Date.now(), failure });
  return { failure };
}

function readIfWhole(file: string): Fields {
  try {
    return fieldsOf(JSON.parse(readFileSync(file, 'utf8')));
  } catch {
    // One that is missing or damaged is made again.
    return {};
  }
}

function keyOf({ root, files, members, variables }: Workspace, version: unknown): string {
  const git = new GitView(root, { env: variables });
  const tops = new Set(members.map(({ directory }) => directory));
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  const settings = Object.entries(variables).filter(([name]) => name.startsWith('NX_') || name === 'CI');
  hash.update(JSON.stringify([version, settings.sort()]));
  const walk = (folder: string): void => {
    for (const { name, isDirectory, isLink } of files.list(folder)) {
      const path = join(folder, name);
      if (['node_modules', '.git', '.nx'].includes(name) || git.isIgnored(path, isDirectory)) continue;
      if (isDirectory && !isLink) {
        walk(path);
        continue;
      }
      hash.update(`${path}\0${stampOf(path)}\0`);
      // Plugins go by which files there are, and by those at the top of a project. A load is repeated for those alone.
      if (tops.has(folder)) files.realPath(path);
    }
  };
  walk(root);
  return hash.digest('hex');
}

function stampOf(path: string): string {
  try {
    const { size, mtimeMs, ctimeMs } = statSync(path);
    return `${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    // A link may lead nowhere.
    return '';
  }
}
