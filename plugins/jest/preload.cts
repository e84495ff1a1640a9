// Loaded first in Jest's process and in each of its workers. One process runs many test files, so this tells the trace
// whose reads it is seeing: a test file's, by its path, or those of one of these parts.
const modules: typeof import('node:module') = require('node:module');
const fs: typeof import('node:fs') = require('node:fs');
const paths: typeof import('node:path') = require('node:path');

/**
 * Reading the configuration; listing the files, which counts for nothing; the global setup; transforming a module;
 * all else between test files; and the reporters and the global teardown after them.
 */
export type Part = 'config' | 'idle' | 'setup' | 'transform' | 'shared' | 'closing';

/** What starts a line of standard output that holds a file and what it has printed, as JSON. */
export type PrintMark = '\0tsbt ';

type Call = (...args: unknown[]) => unknown;

interface Runtime {
  teardown(): void;
}

interface RuntimeClass {
  new (...args: unknown[]): Runtime;
  createHasteMap(...args: unknown[]): Promise<{ build(): Promise<unknown> }> | { build(): Promise<unknown> };
}

const { env, stdout } = process;
const { statSync } = fs;
const mark: PrintMark = '\0tsbt ';
const enter = (part: Part | { file: string }): void =>
  void (env['TSBT_TRACE_PART'] = typeof part === 'string' ? part : part.file);

let file: string | undefined;
let transforms = 0;
let crawls = 0;
const resume = (): void => enter(transforms > 0 ? 'transform' : file === undefined ? 'shared' : { file });

/** Puts a function in place of a method. It gets a function that makes the original call. */
function wrap(owner: unknown, name: string, around: (proceed: () => unknown, args: unknown[]) => unknown): void {
  const original: unknown = Reflect.get(Object(owner), name);
  if (typeof original !== 'function') return;
  const wrapper: Call = function (this: unknown, ...args) {
    return around(() => Reflect.apply(original, this, args), args);
  };
  Reflect.set(Object(owner), name, wrapper);
}

/** A transformer reads its own configuration once in a process, so no one test file can answer for that. */
function transforming(proceed: () => unknown, [module]: unknown[]): unknown {
  // The module itself is the test's, even while another is still being transformed.
  if (file !== undefined) enter({ file });
  if (typeof module === 'string' && !module.includes('\0')) statSync(module, { throwIfNoEntry: false });
  const leave = (): void => (transforms--, resume());
  transforms++;
  resume();
  let result: unknown;
  try {
    result = proceed();
    return result instanceof Promise ? result.finally(leave) : result;
  } finally {
    if (!(result instanceof Promise)) leave();
  }
}

const field = (value: unknown, name: string): unknown => Reflect.get(Object(value), name);

let isPrinting = false;
const longestPiece = 100_000;

/** This file is loaded as it is, so it repeats two constants of the toolkit. */
type Held = typeof import('../../toolkit/output/held-output.ts', { with: { 'resolution-mode': 'import' } });
const mostHeld: Held['mostHeld'] = 1_000_000;
const omissionMark: Held['omissionMark'] = '[Earlier output was too long to keep.]\n';
const heldSizes = new WeakMap<object, number>();

/** Empties a console's buffer that holds too much, and shows what was in it unless that has been passed on already. */
function limit(buffer: unknown, message: string, isShown: boolean): void {
  if (!Array.isArray(buffer)) return;
  const size = heldSizes.get(buffer) ?? 0;
  // An empty message takes memory too.
  heldSizes.set(buffer, (size > mostHeld ? 0 : size) + message.length + 20);
  if (size <= mostHeld) return;
  const note = { type: 'log', origin: '', message: omissionMark.trimEnd() };
  const texts = buffer.splice(0, Infinity, note).map((entry) => String(field(entry, 'message')));
  if (isShown) return;
  const label = `${paths.relative(process.cwd(), file ?? '')} | `;
  const lines = texts.filter((text) => text !== note.message).flatMap((text) => text.split('\n'));
  stdout.write(`\n${label}${lines.join(`\n${label}`)}\n`);
}

/** Passes on what the console of each test file buffers, as it comes or when it is too much. */
function printFrom(environment: unknown): void {
  if (isPrinting) return;
  isPrinting = true;
  // Output that tsbt has yet to read would otherwise pile up here, and be lost at the exit.
  const handle = field(stdout, '_handle');
  const setBlocking = field(handle, 'setBlocking');
  if (typeof setBlocking === 'function') Reflect.apply(setBlocking, handle, [true]);
  const console = field(field(environment, 'global'), 'console');
  wrap(field(console, 'constructor'), 'write', (proceed, [buffer, , message]) => {
    const [text, isWanted] = [`${String(message)}\n`, Boolean(env['TSBT_JEST_PRINTS'])];
    // A line that is too long would be cut on the way.
    for (let start = 0; isWanted && start < text.length; start += longestPiece)
      stdout.write(`\n${mark}${JSON.stringify([file, text.slice(start, start + longestPiece)])}\n`);
    limit(buffer, text, isWanted);
    return proceed();
  });
}

interface Overlay {
  placeOf(file: string): string;
  find(specifier: string, importer: string): string | undefined;
}

let overlay: Overlay | undefined;

/**
 * Has imports find the files that are laid among the sources, such as generated ones. Each is given by its place there,
 * so that the project's transform applies to it. Reads of that place lead to the file already.
 */
function showOverlay(resolver: unknown): void {
  const { TSBT_OVERLAY: list, TSBT_OVERLAY_RESOLVER: open } = env;
  if (overlay || !list || !open) return;
  overlay = require(open)(list);
  for (const name of ['findNodeModule', 'findNodeModuleAsync']) {
    wrap(field(resolver, 'constructor'), name, (proceed, [specifier, options]) => {
      const real = overlay?.find(String(specifier), `${String(field(options, 'basedir'))}/importer`);
      return real === undefined ? proceed() : overlay?.placeOf(real);
    });
  }
}

/** Jest makes one runtime for each test file. */
function traced(Base: RuntimeClass): RuntimeClass {
  return class extends Base {
    constructor(...args: unknown[]) {
      const [, environment, resolver, transformer, , , path] = args;
      for (const name of ['transform', 'transformAsync', 'transformJson']) wrap(transformer, name, transforming);
      printFrom(environment);
      showOverlay(resolver);
      file = typeof path === 'string' ? path : undefined;
      resume();
      super(...args);
    }

    override teardown(): void {
      super.teardown();
      file = undefined;
      resume();
    }

    static override async createHasteMap(...args: unknown[]): Promise<{ build(): Promise<unknown> }> {
      crawls++;
      enter('idle');
      const map = await Base.createHasteMap(...args);
      const build = map.build.bind(map);
      map.build = () => build().finally(() => --crawls === 0 && enter('setup'));
      return map;
    }
  };
}

const replaced = new WeakMap<object, object>();

wrap(modules, '_load', (proceed, [request]) => {
  const loaded = proceed();
  if (request !== 'jest-runtime' || typeof loaded !== 'object' || loaded === null) return loaded;
  const Base: RuntimeClass | undefined = Reflect.get(loaded, 'default');
  if (Base && !replaced.has(loaded)) replaced.set(loaded, Object.create(loaded, { default: { value: traced(Base) } }));
  return replaced.get(loaded) ?? loaded;
});
