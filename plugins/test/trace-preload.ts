// Loaded first in a test's process or thread. It notes which files the code there runs and reads, one line an event.
import childProcess from 'node:child_process';
import fs from 'node:fs';
import module from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import vm from 'node:vm';
import threads from 'node:worker_threads';

/** A module ran, a path was read, found absent, listed or written, or something began that cannot be followed. */
export type TraceEvent = 'module' | 'file' | 'absent' | 'listed' | 'written' | 'untraced';

// Tests replace these.
const { existsSync, openSync, writeSync, closeSync } = fs;
const { env } = process;
const cwd = process.cwd.bind(process);
const { stringify } = JSON;

let folder = '';
let descriptor: number | undefined;
let seen = new Set<string>();
let isNoting = false;

function follow(wanted: string): void {
  if (descriptor !== undefined) closeSync(descriptor);
  [folder, descriptor, seen] = [wanted, undefined, new Set()];
}

function pathOf(target: unknown): string | undefined {
  if (typeof target !== 'string' && !(target instanceof Uint8Array) && !isUrl(target)) return undefined;
  const text = String(target);
  if (/[\\/]node_modules([\\/]|$)/.test(text)) return undefined;
  if (text.startsWith('file:')) return fileURLToPath(text);
  return isAbsolute(text) ? resolve(text) : resolve(cwd(), text);
}

// Not `instanceof`: a DOM environment brings a URL class of its own.
const isUrl = (value: unknown): boolean => typeof value === 'object' && value !== null && 'href' in value;

function note(event: TraceEvent, target: unknown): void {
  if (isNoting) return;
  isNoting = true;
  try {
    const wanted = env['TSBT_TRACE'] ?? folder;
    if (wanted !== folder) follow(wanted);
    const path = event === 'untraced' ? '' : folder && pathOf(target);
    if (folder === '' || path === undefined || seen.has(event + path)) return;
    seen.add(event + path);
    const isAbsent = (event === 'file' || event === 'listed') && !existsSync(path);
    descriptor ??= openSync(join(folder, `${process.pid}-${threads.threadId}-${process.hrtime.bigint()}`), 'a');
    // At once, since a framework may end the process with a signal.
    writeSync(descriptor, `${stringify([isAbsent ? 'absent' : event, path])}\n`);
  } catch {
    // The trace has ended, or the path is one that the call itself will refuse.
  } finally {
    isNoting = false;
  }
}

/** Has `before` see the arguments of each call. The function keeps its properties, such as its promisified form. */
function watch(owner: object, names: string, before: (args: unknown[]) => void): void {
  for (const name of names.split(' ')) {
    const original: unknown = Reflect.get(owner, name);
    if (typeof original !== 'function') continue;
    const handler: ProxyHandler<typeof original> = {
      apply: (target, self, args) => (before(args), Reflect.apply(target, self, args)),
      construct: (target, args, subclass) => (before(args), Reflect.construct(target, args, subclass)),
    };
    Reflect.set(owner, name, new Proxy(original, handler));
  }
}

function watchFiles(names: string, before: (args: unknown[]) => void): void {
  watch(fs, `${names} ${names.replace(/\w+/g, '$&Sync')}`, before);
  watch(fs.promises, names, before);
}

const optionOf = (options: unknown, name: string): unknown => Reflect.get(Object(options), name);

watchFiles('readFile createReadStream openAsBlob stat lstat access exists readlink', ([path]) => note('file', path));
watchFiles('writeFile createWriteStream mkdtemp', ([path]) => note('written', path));
watchFiles('open', ([path, flags]) => note(String(flags).startsWith('w') ? 'written' : 'file', path));
watchFiles('copyFile rename', ([from, to]) => (note('file', from), note('written', to)));
watchFiles('readdir opendir', ([path, options]) => note(optionOf(options, 'recursive') ? 'untraced' : 'listed', path));
watchFiles('cp glob', () => note('untraced', ''));
watch(process, 'loadEnvFile', ([path]) => note('file', path ?? '.env'));

// esbuild only transforms text that was read here.
const noteProgram = ([program]: unknown[]): void => void (String(program).includes('esbuild') || note('untraced', ''));
watch(childProcess, 'spawnSync execSync execFileSync', noteProgram);
watch(childProcess.ChildProcess.prototype, 'spawn', ([options]) => noteProgram([optionOf(options, 'file')]));
watch(threads, 'Worker', noteProgram);

watch(vm, 'runInThisContext runInContext', (args) => {
  const name = optionOf(args.at(-1), 'filename');
  if (typeof name !== 'string' || /load-defines|oxc-project|helper/.test(isAbsolute(name) ? '' : name)) return;
  // A module that a bundler's plugin made up may have come from any file.
  note(isAbsolute(name) ? 'module' : 'untraced', name.replace(/\?.*/s, ''));
});

// Node.js 20 loads modules through the functions above; later versions do not, but have a hook.
const registerHooks: unknown = Reflect.get(module, 'registerHooks');
if (typeof registerHooks === 'function') {
  registerHooks({
    resolve(specifier: string, context: object, next: (specifier: string, context: object) => { url: string }) {
      const found = next(specifier, context);
      if (found.url.startsWith('file:')) note('module', found.url);
      return found;
    },
  });
}

module.syncBuiltinESMExports();
