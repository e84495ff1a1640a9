// Loaded first in a test's process or thread. It notes which files the code there runs and reads, one line an event.
// It is CommonJS because that starts faster, and every test file pays for it. It runs on any Node.js that a build chooses.
const childProcess: typeof import('node:child_process') = require('node:child_process');
const fs: typeof import('node:fs') = require('node:fs');
const modules: typeof import('node:module') = require('node:module');
const { isAbsolute, join, resolve }: typeof import('node:path') = require('node:path');
const { fileURLToPath }: typeof import('node:url') = require('node:url');
const vm: typeof import('node:vm') = require('node:vm');
const threads: typeof import('node:worker_threads') = require('node:worker_threads');

/**
 * A module ran, a file of an installed package was run or read, a path was read, found absent, listed, written or given
 * to a program, something began that cannot be followed, or that was a program.
 */
export type TraceEvent =
  'module' | 'installed' | 'file' | 'absent' | 'listed' | 'written' | 'passed' | 'untraced' | 'program';

// Tests replace these.
const { existsSync, openSync, writeSync, closeSync, realpathSync, statSync } = fs;
const { env } = process;
const cwd = process.cwd.bind(process);
const { stringify } = JSON;

let folder = '';
let descriptor: number | undefined;
let seen = new Set<string>();
let hasBegun = false;
let isNoting = false;

function follow(wanted: string): void {
  if (descriptor !== undefined) closeSync(descriptor);
  [folder, descriptor, seen, hasBegun] = [wanted, undefined, new Set(), false];
}

const isInstalled = (path: string): boolean => /[\\/]node_modules([\\/]|$)/.test(path);

/** Tools keep their caches in hidden folders beside the packages, and native code differs by platform. */
const isPackaged = (path: string): boolean =>
  /[\\/]node_modules[\\/](?!\.|(.*[\\/])?node_modules[\\/])/.test(path) && !path.endsWith('.node');

function pathOf(target: unknown, event: TraceEvent): string | undefined {
  if (typeof target !== 'string' && !(target instanceof Uint8Array) && !isUrl(target)) return undefined;
  const text = String(target);
  const path = text.startsWith('file:') ? fileURLToPath(text) : isAbsolute(text) ? resolve(text) : resolve(cwd(), text);
  // Loaders read a great deal of installed code, and have resolved its links already.
  const isResolved = event !== 'module' && /\.[cm]?js$|package\.json$/.test(path);
  // A sibling is reached through a link there.
  return isInstalled(path) && !isResolved ? realpathSync.native(path) : path;
}

/** What to record of an event. Among installed packages, that is only the files that are there. */
function meaningOf(event: TraceEvent, path: string): TraceEvent | undefined {
  if (!isInstalled(path)) return (event === 'file' || event === 'listed') && !existsSync(path) ? 'absent' : event;
  if (!isPackaged(path)) return undefined;
  return event === 'written' ? event : isFile(path) ? 'installed' : undefined;
}

// Not `instanceof`: a DOM environment brings a URL class of its own.
const isUrl = (value: unknown): boolean => typeof value === 'object' && value !== null && 'href' in value;

/** All that the process of `node --test` does is to start the one that matters. */
const isRunner = process.execArgv.includes('--test');

function note(event: TraceEvent, target: unknown): void {
  if (isNoting || isRunner) return;
  isNoting = true;
  try {
    const wanted = env['TSBT_TRACE'] ?? folder;
    if (wanted !== folder) follow(wanted);
    const path = event === 'untraced' || event === 'program' ? '' : folder && pathOf(target, event);
    const part = env['TSBT_TRACE_PART'] ?? '';
    if (folder === '' || path === undefined || seen.has(part + event + path)) return;
    seen.add(part + event + path);
    const meaning = meaningOf(event, path);
    if (meaning === undefined) return;
    hasBegun ||= !isInstalled(path);
    descriptor ??= openSync(join(folder, `${process.pid}-${threads.threadId}-${process.hrtime.bigint()}`), 'a');
    // At once, since a framework may end the process with a signal.
    writeSync(descriptor, `${stringify([meaning, path, part])}\n`);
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

const isFile = (path: string): boolean =>
  !path.includes('\0') && statSync(path, { throwIfNoEntry: false })?.isFile() === true;
const optionOf = (options: unknown, name: string): unknown => Reflect.get(Object(options), name);

watchFiles('readFile createReadStream openAsBlob stat lstat access exists readlink', ([path]) => note('file', path));
watchFiles('writeFile createWriteStream mkdtemp', ([path]) => note('written', path));
watchFiles('open', ([path, flags]) => note(String(flags).startsWith('w') ? 'written' : 'file', path));
watchFiles('copyFile rename', ([from, to]) => (note('file', from), note('written', to)));
watchFiles('readdir opendir', ([path, options]) => note(optionOf(options, 'recursive') ? 'untraced' : 'listed', path));
watchFiles('cp glob', () => note('untraced', ''));
watch(process, 'loadEnvFile', ([path]) => note('file', path ?? '.env'));

/** What a program reads cannot be seen, but the files on its command line say which projects it may belong to. */
function noteProgram(program: unknown, args: unknown, options: unknown, isThread = false): void {
  // esbuild only transforms text that was read here, and what starts before anything was read is the framework's own.
  if (String(program).includes('esbuild') || !hasBegun) return;
  note('untraced', '');
  if (!isThread) note('program', '');
  for (const word of [program, args]
    .flat()
    .flatMap((each) => [String(each), ...String(each).split(/[\s'"=]+/)])
    .slice(0, 100)) {
    try {
      const path = word.startsWith('file:')
        ? fileURLToPath(word)
        : resolve(String(optionOf(options, 'cwd') ?? cwd()), word);
      if (isFile(path) && path !== __filename) note('passed', path);
    } catch {
      // Not every word can be a path.
    }
  }
}

watch(childProcess, 'spawnSync execSync execFileSync', (args) =>
  noteProgram(args[0], Array.isArray(args[1]) ? args[1] : [], args.at(-1)),
);
watch(childProcess.ChildProcess.prototype, 'spawn', ([options]) =>
  noteProgram(optionOf(options, 'file'), optionOf(options, 'args'), options),
);
watch(threads, 'Worker', ([file]) => noteProgram(file, [], {}, true));

watch(vm, 'runInThisContext runInContext', (args) => {
  const name = optionOf(args.at(-1), 'filename');
  if (typeof name !== 'string') return;
  const path = name.replace(/\?.*/s, '');
  if (isAbsolute(path) && isFile(path)) note('module', path);
  // A module that a bundler's plugin made up may have come from any file.
  else if (!/load-defines|@vite\/|oxc-project|helper/.test(name)) note('untraced', '');
});

// Vitest's vm pools compile a module first, and then run that.
watch(vm, 'Script', ([, options]) => {
  const path = String(optionOf(options, 'filename')).replace(/\?.*/s, '');
  if (isAbsolute(path) && !isInstalled(path) && isFile(path)) note('module', path);
});

// A `require` that finds nothing may be caught, and looks for its file in a way that cannot be watched.
const resolveFilename: unknown = Reflect.get(modules, '_resolveFilename');
if (typeof resolveFilename === 'function') {
  const apply: ProxyHandler<typeof resolveFilename>['apply'] = (target, self, args) => {
    try {
      return Reflect.apply(target, self, args);
    } catch (error) {
      const [request, from] = [String(args[0]), optionOf(args[1], 'filename')];
      if (typeof from === 'string' && (request.startsWith('.') || isAbsolute(request)))
        for (const end of ['', '.js', '.json']) note('file', resolve(from, '..', request + end));
      throw error;
    }
  };
  Reflect.set(modules, '_resolveFilename', new Proxy(resolveFilename, { apply }));
}

// Node.js 20 loads modules through the functions above; later versions do not, but have a hook.
const registerHooks: unknown = Reflect.get(modules, 'registerHooks');
// In Node.js 22, such a hook breaks the thread in which `register` runs a loader.
if (typeof registerHooks === 'function' && !Reflect.get(threads, 'isInternalThread')) {
  const apply: ProxyHandler<typeof modules.register>['apply'] = (target, self, args) => {
    const [loader, parent] = [String(args[0]), String(optionOf(args[1], 'parentURL') ?? args[1])];
    if (loader.startsWith('file:')) note('module', loader);
    else if (loader.startsWith('.') && parent.startsWith('file:')) note('module', new URL(loader, parent));
    return Reflect.apply(target, self, args);
  };
  Reflect.set(modules, 'register', new Proxy(modules.register, { apply }));
  registerHooks({
    resolve(specifier: string, context: object, next: (specifier: string, context: object) => { url: string }) {
      const found = next(specifier, context);
      if (found.url.startsWith('file:')) note('module', found.url);
      return found;
    },
  });
}

modules.syncBuiltinESMExports();
