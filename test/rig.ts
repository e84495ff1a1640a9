import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** The checkout. */
export const repository = dirname(dirname(fileURLToPath(import.meta.url)));
/** The built program. `npm run build` makes it. */
export const bin = join(repository, 'dist/bin/tsbt.js');

/** Files by relative path. An object is written as JSON. */
export type Files = Record<string, string | Uint8Array | object>;

export interface RunOptions {
  /** Relative to the rig's root. */
  cwd?: string;
  env?: Record<string, string | undefined>;
  input?: string;
}

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** Whatever started the tests must not change how the programs under test behave. */
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(CI|GITHUB_ACTIONS|FORCE_COLOR|NO_COLOR|NODE_ENV|TEST|INIT_CWD|VITEST.*|TSBT_.*|npm_(?!config_registry$).*)$/.test(
        name,
      ),
  ),
);

/** A throwaway folder with a home folder of its own, in which the real program is run. */
export class Rig {
  /** Holds the root and the home folder, and anything else that a test needs outside the build. */
  readonly outside = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'tsbt-test-')));
  readonly root = join(this.outside, 'build');
  readonly home = join(this.outside, 'home');
  readonly env: Record<string, string | undefined> = { ...inherited, TSBT_HOME: this.home, TSBT_SERVER: 'off' };
  readonly #running = new Set<ReturnType<typeof spawn>>();

  constructor(files: Files = {}) {
    fs.mkdirSync(this.root);
    this.write(files);
  }

  path(path: string) {
    return join(this.root, path);
  }

  write(files: Files) {
    for (const [path, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(this.path(path)), { recursive: true });
      const isRaw = typeof content === 'string' || content instanceof Uint8Array;
      fs.writeFileSync(this.path(path), isRaw ? content : `${JSON.stringify(content, undefined, 2)}\n`);
    }
  }

  read(path: string) {
    return fs.readFileSync(this.path(path), 'utf8');
  }

  exists(path: string) {
    return fs.existsSync(this.path(path));
  }

  remove(path: string) {
    fs.rmSync(this.path(path), { recursive: true });
  }

  /** Makes one of the checkout's installed packages a dependency of the build, with no package manager. */
  link(name: string, installedAs = name) {
    fs.mkdirSync(dirname(this.path(`node_modules/${name}`)), { recursive: true });
    fs.symlinkSync(join(repository, 'node_modules', installedAs), this.path(`node_modules/${name}`), 'junction');
  }

  /** Starts a program. `until` waits for some output, so that a test needs no sleep. */
  spawn(command: string, args: string[], { cwd = '.', env, input }: RunOptions = {}) {
    const child = spawn(command, args, { cwd: this.path(cwd), env: { ...this.env, ...env } });
    const output = { stdout: '', stderr: '' };
    const watchers = new Set<() => void>();
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
        for (const watcher of watchers) watcher();
      });
    }
    child.stdin.on('error', () => {});
    if (input !== undefined) child.stdin.end(input);
    this.#running.add(child);
    const ended = new Promise<Outcome>((resolve, reject) => {
      child.once('error', reject).once('close', (code) => resolve({ code, ...output }));
    }).finally(() => this.#running.delete(child));
    const until = (text: string, times = 1) =>
      new Promise<void>((resolve, reject) => {
        const check = () => (output.stdout + output.stderr).split(text).length > times && resolve();
        watchers.add(check);
        check();
        ended.then(
          () => reject(new Error(`It ended without writing "${text}":\n${output.stdout}${output.stderr}`)),
          reject,
        );
      });
    return { child, output, ended, until };
  }

  /** Starts tsbt, with its standard input left open. */
  start(args: string[], options?: RunOptions) {
    return this.spawn(process.execPath, [bin, ...args], options);
  }

  /** Runs tsbt to its end. */
  run(args: string[], options?: RunOptions) {
    return this.start(args, { input: '', ...options }).ended;
  }

  /** Runs tsbt, which must succeed, and gives its standard output without the last line break. */
  async ok(args: string[], options?: RunOptions) {
    const { code, stdout, stderr } = await this.run(args, options);
    if (code !== 0) throw new Error(`tsbt ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
    return stdout.replace(/\n$/, '');
  }

  /** Runs tsbt with `--summary`, and also gives each key's status and reason. */
  async summarize(args: string[], options?: RunOptions) {
    const file = join(this.outside, 'summary.json');
    const outcome = await this.run(['--summary', file, ...args], options);
    const { tasks } = JSON.parse(fs.readFileSync(file, 'utf8'));
    const byKey = (field: string): Record<string, string> =>
      Object.fromEntries(tasks.map((task: Record<string, string>) => [task.key, task[field]]));
    return { ...outcome, status: byKey('status'), reason: byKey('reason') };
  }

  async dispose() {
    await Promise.all(
      [...this.#running].map((child) => new Promise((done) => child.once('exit', done).kill() || done(0))),
    );
    fs.rmSync(this.outside, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** A {@link Rig} that is removed when the current test ends. */
export function rig(files: Files = {}) {
  const made = new Rig(files);
  onTestFinished(() => made.dispose());
  return made;
}
