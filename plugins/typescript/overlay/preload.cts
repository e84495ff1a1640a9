// Loaded first in a process that runs sources. Imports and reads of files then see what is laid among those.
import type { OpenOverlay } from './resolver.cts';

const openOverlay: OpenOverlay = require('./resolver.cjs');
const fs = process.getBuiltinModule('node:fs');
const modules = process.getBuiltinModule('node:module');
const { dirname, isAbsolute, join, relative, resolve, sep } = process.getBuiltinModule('node:path');
const { fileURLToPath, pathToFileURL } = process.getBuiltinModule('node:url');
const threads = process.getBuiltinModule('node:worker_threads');

type Resolver = ReturnType<OpenOverlay>;

// Tests replace it.
const { existsSync } = fs;

/** Has `change` give each call's arguments. The function keeps its properties, such as its promisified form. */
function intercept(owner: object, name: string, change: (args: unknown[]) => unknown[]): void {
  const original: unknown = Reflect.get(owner, name);
  if (typeof original !== 'function') return;
  const apply: ProxyHandler<typeof original>['apply'] = (target, self, args) =>
    Reflect.apply(target, self, change(args));
  Reflect.set(owner, name, new Proxy(original, { apply }));
}

function redirectImports(overlay: Resolver): void {
  intercept(modules, '_resolveFilename', (args) => {
    const [request, parent, ...rest] = args;
    const importer: unknown = Reflect.get(Object(parent), 'filename');
    if (typeof request !== 'string' || typeof importer !== 'string') return args;
    const [real, place] = [overlay.find(request, importer), overlay.placeOf(importer)];
    if (real !== undefined || place === importer) return [real ?? request, parent, ...rest];
    const paths = Reflect.apply(Reflect.get(modules, '_nodeModulePaths'), modules, [dirname(place)]);
    return [
      request,
      Object.assign(new modules.Module(place), { filename: place, path: dirname(place), paths }),
      ...rest,
    ];
  });
  const registerHooks: unknown = Reflect.get(modules, 'registerHooks');
  // This file is also loaded in the thread that the older kind of hook runs in, which the newer kind would break.
  if (Reflect.get(threads, 'isInternalThread')) return;
  if (typeof registerHooks === 'function') registerHooks(require('./hooks.cjs'));
  else if (threads.isMainThread) modules.register(pathToFileURL(join(__dirname, 'hooks.cjs')));
}

function redirectReads({ files }: Resolver): void {
  const reals = new Map(files);
  /** The folder that code in each real folder takes itself to be in. */
  const homes = new Map<string, string>();
  for (const [place, real] of files) {
    if (/\.[cm]?[jt]sx?$/.test(real)) homes.set(dirname(real) + sep, dirname(place));
    for (let [from, to] = [dirname(place), dirname(real)]; !reals.has(from) && !existsSync(from);) {
      reals.set(from, to);
      [from, to] = [dirname(from), dirname(to)];
    }
  }
  const realOf = (target: unknown): unknown => {
    const isUrl =
      typeof target === 'object' && target !== null && 'href' in target && String(target.href).startsWith('file:');
    if (!isUrl && typeof target !== 'string') return target;
    const path = resolve(isUrl ? fileURLToPath(String(target.href)) : String(target));
    if (reals.has(path)) return reals.get(path);
    for (const [folder, home] of homes) {
      if (!path.startsWith(folder) || existsSync(path)) continue;
      const place = join(home, relative(folder, path));
      if (reals.has(place) || (existsSync(place) && !/(?:^|[\\/])(?:package|tsconfig)\.json$/.test(place)))
        return reals.get(place) ?? place;
    }
    return target;
  };
  const names = 'readFile createReadStream openAsBlob stat lstat access exists readdir opendir copyFile cp open';
  for (const name of names.split(' ')) {
    const change = ([path, ...rest]: unknown[]): unknown[] => {
      const [flags] = rest;
      const writes =
        name === 'open' &&
        (typeof flags === 'number' ? (flags & 3) !== 0 : typeof flags === 'string' && /[wa+]/.test(flags));
      return [writes ? path : realOf(path), ...rest];
    };
    intercept(fs, name, change);
    intercept(fs, `${name}Sync`, change);
    intercept(fs.promises, name, change);
  }
  modules.syncBuiltinESMExports();
}

const file = process.env['TSBT_OVERLAY'];
if (file && isAbsolute(file)) {
  const overlay = openOverlay(file);
  if ([...overlay.files.keys()].some((place) => /\.(?:[cm]?[jt]sx?|json)$/.test(place))) redirectImports(overlay);
  redirectReads(overlay);
}
