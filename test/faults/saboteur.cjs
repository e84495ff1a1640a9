// Loaded into tsbt's processes. It counts the steps of each phase, a step being a call that changes a file or a request
// to the compiler, and kills at the step that the plan names. A kill by the clock would mostly miss the short phases.
const childProcess = require('node:child_process');
const fs = require('node:fs');
const { dirname, join, sep } = require('node:path');

const folder = process.env.SABOTEUR;
const { appendFileSync, existsSync, readFileSync, unlinkSync } = fs;
const planFile = join(folder, 'plan.json');
let isBusy = false;
let compiler;

function note(name, text) {
  isBusy = true;
  appendFileSync(join(folder, name), `${text}\n`);
  isBusy = false;
}

function step(phase) {
  if (isBusy || !phase || !existsSync(planFile)) return;
  isBusy = true;
  const plan = JSON.parse(readFileSync(planFile, 'utf8'));
  const earlier = existsSync(join(folder, phase)) ? readFileSync(join(folder, phase)).length : 0;
  note(phase, '');
  if (plan.phase !== phase || plan.step !== earlier) return;
  const victim = { client: plan.client, compiler: compiler?.pid }[plan.victim];
  if (plan.victim === 'compiler' && victim === undefined) return;
  unlinkSync(planFile);
  note('killed', victim ?? process.pid);
  process.kill(victim ?? process.pid, 'SIGKILL');
}

/** The test sees to it that `edited` and the root have work to do, and that all of `kept` and `user` is in the store. */
function phaseOf(path) {
  const has = (name) => String(path).includes(`${sep}${name}${sep}`, dirname(folder).length);
  if (has('home')) return has('cache') || has('journals') ? 'storing' : undefined;
  if (!has('build') || has('logs')) return undefined;
  if (has('kept') || has('user')) return 'restoring';
  return has('edited') || has('public') || has('tasks') ? 'compiling' : undefined;
}

function wrap(object, name, wrapper) {
  const original = object[name];
  object[name] = (...args) => wrapper(() => original.apply(object, args), ...args);
}

const phases = new Map();
wrap(fs, 'openSync', (open, path, flags = 'r') => {
  const phase = flags === 'r' ? undefined : phaseOf(path);
  step(phase);
  const descriptor = open();
  phases.set(descriptor, phase);
  return descriptor;
});
wrap(fs, 'writeSync', (write, descriptor) => (step(phases.get(descriptor)), write()));
for (const name of ['mkdirSync', 'renameSync', 'rmdirSync', 'unlinkSync', 'writeFileSync']) {
  wrap(fs, name, (call, path) => (step(phaseOf(path)), call()));
}
wrap(childProcess, 'spawn', (spawn, program, args) => {
  const child = spawn();
  note('started', `${child.pid} ${process.pid} ${program}`);
  if (args.includes('--api')) {
    compiler = child.once('exit', () => compiler === child && (compiler = undefined));
    wrap(child.stdin, 'write', (write) => [write(), step('compiling')][0]);
  }
  return child;
});
require('node:module').syncBuiltinESMExports();
note('started', `${process.pid} ${process.ppid} ${process.argv[1]}`);
