// Points stack traces at TypeScript sources whose output has no source map. Nothing happens until a trace passes
// through such output. The project's compiler then emits it again, elsewhere and with maps. A map is used only if that
// JavaScript is the very text that is running and its source is still the one on disk, so a position is right or absent.
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { basename, dirname, join, parse, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** A run of the compiler that writes no source maps. */
export interface Unmapped {
  /** Where its output lies. */
  readonly folder: string;
  readonly tsc: string;
  /** A `tsconfig` that gives the same output with maps. It lacks only an `outDir`. */
  readonly config: {
    readonly compilerOptions: object;
    readonly files: readonly string[];
    readonly [field: string]: unknown;
  };
}

/** The file that `TSBT_TRACE_PLAN` names. */
export interface TracePlan {
  readonly version: 1;
  /** The Node.js that runs the compiler. */
  readonly node: string;
  readonly unmapped: readonly Unmapped[];
}

/** A file of JavaScript as it was emitted again. */
interface Twin {
  readonly name: string;
  readonly code: string;
  readonly source: string;
  readonly payload: SourceMapPayload;
}

type Mapping = { readonly source: string; readonly map: SourceMap } | undefined;

const planFile = process.env['TSBT_TRACE_PLAN'];
const startedAt = performance.timeOrigin;
const compilerTimeoutMs = 60_000;
const twinsByRun = new Map<Unmapped, Twin[]>();
const mappings = new Map<string, Mapping>();
let plan: TracePlan | undefined;

const textOf = (file: string): string => readFileSync(file, 'utf8').replace(/^\uFEFF/, '');
const stemOf = (file: string): string => parse(file).name;

function emitAgain(run: Unmapped, node: string, near: string): Twin[] {
  const scratch = mkdtempSync(join(near, 'maps-'));
  try {
    const outDir = join(scratch, 'out');
    const { config } = run;
    // With the widest root, no file's output can fall outside `outDir`.
    const compilerOptions = { ...config.compilerOptions, outDir, rootDir: parse(scratch).root };
    writeFileSync(join(scratch, 'tsconfig.json'), JSON.stringify({ ...config, compilerOptions }));
    const env = { ...process.env, NODE_OPTIONS: undefined, TSBT_TRACE_PLAN: undefined };
    const { spawnSync }: typeof import('node:child_process') = require('node:child_process');
    spawnSync(node, [run.tsc, '--project', scratch], { env, stdio: 'ignore', timeout: compilerTimeoutMs });
    const maps = readdirSync(outDir, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('js.map'));
    return maps.map((path) => {
      const file = join(outDir, path.slice(0, -'.map'.length));
      const payload: SourceMapPayload = JSON.parse(textOf(`${file}.map`));
      const code = textOf(file).replace(/\/\/# sourceMappingURL=.*\s*$/, '');
      return { name: basename(file), code, source: resolve(dirname(file), payload.sources[0] ?? ''), payload };
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** How many folders two files have in common, counted from the files upwards. */
function sharedTail(a: string, b: string): number {
  const [first = [], second = []] = [a, b].map((path) => dirname(path).split(sep).reverse());
  const index = first.findIndex((name, at) => name !== second[at]);
  return index < 0 ? first.length : index;
}

function findMapping(file: string, planPath: string): Mapping {
  plan ??= JSON.parse(textOf(planPath));
  // A later compile may have replaced what was loaded.
  if (plan?.version !== 1 || statSync(file).mtimeMs > startedAt) return undefined;
  const code = textOf(file);
  if (code.includes('\n//# sourceMappingURL=')) return undefined;
  for (const run of plan.unmapped) {
    if (!run.config.files.some((source) => stemOf(source) === stemOf(file))) continue;
    if (!file.startsWith(realpathSync(run.folder) + sep)) continue;
    if (!twinsByRun.has(run)) {
      // If that fails, it is not tried for every frame.
      twinsByRun.set(run, []).set(run, emitAgain(run, plan.node, dirname(planPath)));
    }
    const twins = (twinsByRun.get(run) ?? []).filter(
      (twin) => twin.name === basename(file) && twin.code.trimEnd() === code.trimEnd(),
    );
    const [best, next] = twins.sort((a, b) => sharedTail(b.source, file) - sharedTail(a.source, file));
    if (!best || (next && sharedTail(next.source, file) === sharedTail(best.source, file))) continue;
    if (statSync(best.source).mtimeMs <= startedAt) return { source: best.source, map: new SourceMap(best.payload) };
  }
  return undefined;
}

function mappingOf(name: string, planPath: string): Mapping {
  if (name.startsWith('node:') || /[\\/]node_modules[\\/]/.test(name) || !/\.[cm]?js$/.test(name)) return undefined;
  if (!mappings.has(name)) {
    mappings.set(name, undefined);
    try {
      mappings.set(name, findMapping(name.startsWith('file:') ? fileURLToPath(name) : name, planPath));
    } catch {
      // The program's own error matters more than this one.
    }
  }
  return mappings.get(name);
}

/** Node.js has formatted the trace, with the source maps that there are. This works on that text, to add to it. */
function pointAtSources(stack: string, planPath: string): string {
  const frame = /^(\s+at (?:.*? \((?=.*\)$)|async )?)(.+?):(\d+):(\d+)(\)?)$/gm;
  return stack.replace(frame, (whole, start: string, name: string, line: string, column: string, end: string) => {
    const mapping = mappingOf(name, planPath);
    const entry = mapping?.map.findEntry(Number(line) - 1, Number(column) - 1);
    // The compiler's own helpers have no source, and the nearest entry is then on another line.
    if (!mapping || !entry || !('originalLine' in entry) || entry.generatedLine !== Number(line) - 1) return whole;
    return `${start}${mapping.source}:${entry.originalLine + 1}:${entry.originalColumn + 1}${end}`;
  });
}

const format = Error.prepareStackTrace;
// An older Node.js has no function to build on, and would drop its own source maps if it were given one.
if (planFile !== undefined && typeof format === 'function' && process.sourceMapsEnabled !== false) {
  Error.prepareStackTrace = (error, sites): unknown => {
    const stack: unknown = format(error, sites);
    return typeof stack === 'string' ? pointAtSources(stack, planFile) : stack;
  };
}
