import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { TestReads, TestTrace } from './framework.ts';
import type { TraceEvent } from './trace-preload.cts';

// `--require` also reaches the thread in which loaders such as tsx read their files.
const nodeOptions = ['--require', fileURLToPath(new URL('./trace-preload.cjs', import.meta.url))];

/** Node.js 20 loads modules through functions that can be watched. There has been a hook since 22.15 and 23.5. */
function seesImports(version: string): boolean {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major === 20 || major > 23 || (major === 22 && minor >= 15) || (major === 23 && minor >= 5);
}

type Line = readonly [event: TraceEvent, path: string, part: string];

/** The lines of one process or thread, by part. The last line is empty, or was cut short. */
function partsOf(text: string): Map<string, Line[]> {
  const parts = new Map<string, Line[]>();
  for (const each of text.split('\n').slice(0, -1)) {
    const line: Line = JSON.parse(each);
    if (!parts.get(line[2])?.push(line)) parts.set(line[2], [line]);
  }
  return parts;
}

/** Where tsbt's own loader lies. The cache knows tsbt by itself, wherever it is installed. */
const ownPackages = dirname(dirname(fileURLToPath(import.meta.resolve('tsx/package.json'))));

const isUnder = (path: string, parent: string): boolean => (path + sep).startsWith(parent + sep);

function readEvents(lines: readonly Line[], root: string, isInput: (path: string) => boolean): TestReads {
  const found: Record<TraceEvent, string[]> = {
    module: [],
    installed: [],
    file: [],
    absent: [],
    listed: [],
    written: [],
    passed: [],
    untraced: [],
    program: [],
  };
  const written = new Set<string>();
  for (const [event, path] of lines) {
    if (event === 'written') written.add(path);
    // What a test reads after writing it is its own doing.
    else if (path === '' || (isInput(path) && !written.has(path))) found[event].push(path);
  }
  const isCode = (path: string): boolean => /\.[cm]?[jt]sx?$/.test(path);
  return {
    modules: [...found.module, ...found.file.filter(isCode)],
    files: found.file,
    installed: found.installed.filter((path) => isUnder(path, root) || !isUnder(path, ownPackages)),
    absent: found.absent,
    listed: found.listed,
    projects: found.passed.filter((path) => isUnder(path, root)),
    isIncomplete: found.untraced.length > 0,
    ...(found.program.length > 0 && { startedProgram: true }),
  };
}

/** Starts a trace. Outside the build and the others that it uses, it leaves out temporary files, the system's, and what tools look for on their way up. */
export function startTrace(
  root: string,
  nodeVersion = process.versions.node,
  otherRoots: readonly string[] = [],
): TestTrace {
  const folder = mkdtempSync(join(tmpdir(), 'tsbt-trace-'));
  const passing = [tmpdir(), realpathSync(tmpdir()), '/tmp', '/proc', '/sys', '/dev', '/run', '/etc', '/usr'];
  const isInput = (path: string): boolean =>
    isUnder(path, root) ||
    otherRoots.some((each) => isUnder(path, each)) ||
    !(isUnder(root, dirname(path)) || dirname(path) === sep || passing.some((each) => isUnder(path, each)));
  return {
    nodeOptions,
    env: { TSBT_TRACE: folder },
    finish() {
      try {
        return readdirSync(folder)
          .flatMap((name) => [...partsOf(readFileSync(join(folder, name), 'utf8'))])
          .map(([part, lines]) => ({
            ...readEvents(lines, root, isInput),
            ...(!seesImports(nodeVersion) && { isIncomplete: true }),
            ...(part !== '' && { part }),
          }));
      } catch {
        return [{ isIncomplete: true }];
      } finally {
        rmSync(folder, { recursive: true, force: true });
      }
    },
  };
}
