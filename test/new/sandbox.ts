import { mkdirSync, mkdtempSync, readFileSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { PassThrough } from 'node:stream';
import type * as Kernel from 'tsbt';
import { onTestFinished } from 'vitest';

// Node.js loads the built kernel itself, past Vitest's aliases, so it and its plugins are as a user has them.
const { relativePath, runCommandLine }: typeof Kernel = createRequire(import.meta.url)('../../dist/core/index.js');

export type Tree = Readonly<Record<string, string | Uint8Array>>;

/** Writes files below a folder, and gives the folder. */
export function writeTree(folder: string, files: Tree): string {
  mkdirSync(folder, { recursive: true });
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** The text of each file below a folder. Links are not followed. */
export function readTree(folder: string, root = folder): Record<string, string> {
  const entries = readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return Object.entries(readTree(path, root));
    return entry.isFile() ? [[relativePath(root, path), readFileSync(path, 'utf8')]] : [];
  });
  return Object.fromEntries(entries);
}

/** Runs `new` in this process, in an empty folder `work` that has the folder `template` beside it. */
export function sandbox(templateFiles: Tree = {}, { terminal = false } = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'tsbt-new-')));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const work = writeTree(join(root, 'work'), {});
  const template = writeTree(join(root, 'template'), templateFiles);
  const stream = () => Object.assign(new PassThrough(), { isTTY: terminal, columns: 100, setRawMode() {} });
  const [stdin, screen] = [stream(), stream()];
  let output = '';
  screen.on('data', (chunk) => (output += chunk));
  // git may use only folders, and npm only a registry that the test names.
  const env: Record<string, string | undefined> = {
    PATH: process.env['PATH'],
    HOME: root,
    NO_COLOR: '1',
    GIT_ALLOW_PROTOCOL: 'file',
    GIT_CONFIG_NOSYSTEM: '1',
    npm_config_offline: 'true',
  };
  const { signal } = new AbortController();

  async function runIn(cwd: string, ...words: string[]): Promise<string> {
    const host: Kernel.Host = {
      cwd,
      env,
      home: join(root, 'home'),
      stdin,
      stdout: screen,
      stderr: screen,
      signal,
      onInterrupt: () => () => {},
      whileIdle: (wait) => wait(),
      runInForeground: () => Promise.reject(new Error('The sandbox has no foreground.')),
    };
    const start = output.length;
    const exitCode = await runCommandLine(['new', ...words], host);
    if (exitCode === 0) return output.slice(start);
    throw Object.assign(new Error(output.slice(start).replace(/^(error: | {7})/gm, '')), { exitCode });
  }

  return {
    root,
    work,
    template,
    env,
    stdin,
    runIn,
    run: (...words: string[]) => runIn(work, ...words),
    apply: (...words: string[]) => runIn(work, '../template', ...words),
    files: () => readTree(work),
    output: () => output,
  };
}
