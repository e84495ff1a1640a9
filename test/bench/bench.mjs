// What the steps share: workspaces, timed commands and the table of results.
import { spawn, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = dirname(fileURLToPath(import.meta.url));
const bin = join(here, '../../dist/bin/tsbt.js');

/** What started the benchmark must not change how the tools behave; `CI` would turn the server off. */
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(CI|GITHUB_ACTIONS|TSBT_.*|npm_(?!config_registry$).*)$/.test(name),
  ),
);

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** A number that no earlier edit has used, in this run or another, so that no cache has seen the result. */
let lastUnique = Date.now();
export const unique = () => ++lastUnique;

/** A folder in which one tool is run. */
export class Workspace {
  #hasRunTsbt = false;

  constructor(directory) {
    this.directory = directory;
    this.home = `${directory}.home`;
    const quiet = { TURBO_TELEMETRY_DISABLED: '1', TURBO_NO_UPDATE_NOTIFIER: '1', NO_COLOR: '1' };
    this.env = { ...inherited, ...quiet, TSBT_HOME: this.home };
  }

  path(...parts) {
    return join(this.directory, ...parts);
  }

  /** The folders of its packages. */
  get packages() {
    return fs.readdirSync(this.path('packages')).map((name) => this.path('packages', name));
  }

  #commandLine(tool, args) {
    this.#hasRunTsbt ||= tool === 'tsbt';
    if (tool === 'tsbt') return [process.execPath, [bin, ...args]];
    const installed = this.path('node_modules', '.bin', tool);
    return [fs.existsSync(installed) ? installed : tool, args];
  }

  /** Runs a whole command, which must succeed, and gives the seconds that it took. */
  run(tool, ...args) {
    return this.#execute(tool, args).seconds;
  }

  /** Runs tsbt, and gives its standard output. */
  ask(...args) {
    return this.#execute('tsbt', args).stdout;
  }

  #execute(tool, args) {
    const options = { cwd: this.directory, env: this.env, encoding: 'utf8', maxBuffer: 2 ** 30 };
    const start = performance.now();
    const { status, stdout, stderr, error } = spawnSync(...this.#commandLine(tool, args), options);
    const seconds = (performance.now() - start) / 1000;
    if (status === 0) return { seconds, stdout };
    throw new Error(
      `${tool} ${args.join(' ')} failed in ${this.directory}:\n${error ?? (stdout + stderr).slice(-3000)}`,
    );
  }

  /** Starts a command that goes on running. `until` waits for the next time that it writes some text. */
  start(tool, ...args) {
    const child = spawn(...this.#commandLine(tool, args), { cwd: this.directory, env: this.env, detached: true });
    const ended = new Promise((resolve) => child.once('exit', resolve));
    let unread = '';
    let check = () => {};
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => ((unread += text), check()));
    const until = (pattern) =>
      new Promise((resolve, reject) => {
        check = () => pattern.test(unread) && ((unread = ''), (check = () => {}), resolve());
        check();
        ended.then(() => reject(new Error(`${tool} ended without writing ${pattern}:\n${unread}`)));
      });
    const stop = async () => {
      if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGINT');
      await ended;
    };
    return { until, stop };
  }

  /** Runs tsbt, and gives the keys of the tasks of one name that ran. */
  ran(name, ...args) {
    const file = `${this.directory}.summary.json`;
    this.run('tsbt', '--summary', file, ...args);
    const { tasks } = JSON.parse(fs.readFileSync(file, 'utf8'));
    return tasks.filter(({ key, status }) => status === 'ran' && key.endsWith(`/${name}`)).map(({ key }) => key);
  }

  edit(path, change) {
    fs.writeFileSync(this.path(path), change(fs.readFileSync(this.path(path), 'utf8')));
  }

  /** Changes a number in a function's body, and gives the text that its output will then have. */
  editBody(path) {
    const text = `const base = ${unique()};`;
    this.edit(path, (source) => source.replace(/const base = \d+;/, text));
    return text;
  }

  deleteOutputs() {
    for (const folder of this.packages) {
      for (const name of ['dist', 'tsconfig.tsbuildinfo'])
        fs.rmSync(join(folder, name), { recursive: true, force: true });
    }
  }

  stopServer() {
    if (this.#hasRunTsbt || fs.existsSync(this.home)) this.run('tsbt', 'shutdown');
  }

  /** Leaves nothing of any earlier build: no server, no outputs, no cache. */
  makeCold() {
    this.stopServer();
    this.deleteOutputs();
    const caches = ['.turbo', 'node_modules/.vite', 'node_modules/.cache'];
    const folders = [this.directory, ...this.packages].flatMap((folder) => caches.map((name) => join(folder, name)));
    for (const path of [this.home, this.path('target'), ...folders]) fs.rmSync(path, { recursive: true, force: true });
  }
}

/** One run of the benchmark. */
export class Bench {
  rows = [];
  #used = new Map();

  constructor({ work, repetitions, slowRepetitions, packages, withTurbo }) {
    Object.assign(this, { work, repetitions, slowRepetitions, packages, withTurbo });
  }

  /** The generated workspace for a tool (`plain` for tsbt), with its sources as generated and its packages installed. */
  workspace(peer, { packages = this.packages, tests = false } = {}) {
    const name = `${peer}-${packages}${tests ? '-tests' : ''}`;
    if (this.#used.has(name)) return this.#used.get(name);
    const workspace = this.folder(name);
    const args = ['--packages', String(packages), '--for', peer, ...(tests ? ['--tests'] : [])];
    workspace.run(process.execPath, join(here, 'make-workspace.mjs'), workspace.directory, ...args);
    if (!fs.existsSync(workspace.path('node_modules', '.package-lock.json'))) {
      console.error(`Installing ${name}`);
      workspace.run('npm', 'install', '--no-audit', '--no-fund');
    }
    // Turborepo hashes fastest with git's index, as in any real repository.
    if (!fs.existsSync(workspace.path('.git'))) {
      workspace.run('git', 'init', '--quiet');
      workspace.run('git', 'add', '.');
      workspace.run('git', '-c', 'user.name=bench', '-c', 'user.email=', 'commit', '--quiet', '-m', 'Generate');
    }
    return workspace;
  }

  /** A folder of the work folder, whose server is stopped at the end. */
  folder(name) {
    const workspace = new Workspace(join(this.work, name));
    fs.mkdirSync(workspace.directory, { recursive: true });
    this.#used.set(name, workspace);
    return workspace;
  }

  /**
   * The median of each measurement, by name. They take turns, so that a slow spell of the machine falls on all alike.
   * Those named in `slow` are repeated less often; one that is `false` is left out.
   */
  async medians(measurements, { repetitions = this.repetitions, slow = [] } = {}) {
    const samples = Object.entries(measurements).flatMap(([name, measure]) =>
      measure ? [{ name, measure, values: [] }] : [],
    );
    for (let round = 0; round < repetitions; round++) {
      for (const { name, measure, values } of samples) {
        if (round < this.slowRepetitions || !slow.includes(name)) values.push(await measure());
      }
    }
    return Object.fromEntries(samples.map(({ name, values }) => [name, median(values)]));
  }

  /** Records tsbt's figure beside another. `target` is the most that their ratio may be. */
  compare(step, value, peer, peerValue, target, unit = 's') {
    if (peerValue === undefined) return this.report(step, value, undefined, unit);
    const ratio = value / peerValue;
    this.#add({ step, value, unit, peer, peerValue, ratio, target, holds: target && ratio <= target });
  }

  /** Records a figure by itself. `limit` is the most that it may be. */
  report(step, value, limit, unit = 's') {
    this.#add({ step, value, unit, limit, holds: limit && value <= limit });
  }

  /** Records something that must be so. `problem` says how it is not. */
  check(step, problem) {
    this.#add({ step, problem, holds: !problem });
  }

  #add(row) {
    this.rows.push(row);
    console.error(cellsOf(row).filter(Boolean).join('  '));
  }

  close() {
    for (const workspace of this.#used.values()) workspace.stopServer();
  }
}

/** A row as the cells of the table. */
export function cellsOf({ step, value, unit, peer, peerValue, ratio, target, limit, problem, holds }) {
  const figure = (number) => (number === undefined ? '' : `${number.toFixed(unit === 's' ? 3 : 0)} ${unit}`);
  return [
    step,
    figure(value),
    peer ? `${peer}: ${figure(peerValue)}` : '',
    ratio === undefined ? '' : `${ratio.toFixed(2)}×`,
    target ? `${target}×` : limit ? `${limit} ${unit}` : '',
    holds === undefined ? '' : holds ? 'holds' : `MISSED${problem ? `: ${problem}` : ''}`,
  ];
}
