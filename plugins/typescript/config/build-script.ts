import type { Project } from 'tsbt';
import { hasScript, scriptCommands } from '../../scripts/index.ts';
import { readTscCall, tscArguments, type TscCall } from './tsc-call.ts';

/** What a project's own scripts say about how it is built. */
export interface BuildScript {
  /** `tsc` if it only cleans and calls the compiler, so that `compile` can stand in for it. */
  readonly kind: 'none' | 'tsc' | 'other';
  /** Its calls of the compiler. One whose arguments are not understood is listed as a plain `tsc`. */
  readonly calls: readonly TscCall[];
  /** Whether it runs a tool that is known to make the output itself. */
  readonly bundles: boolean;
}

const bundlers = `astro babel bob bunchee esbuild microbundle ncc nest next ng nuxt obuild parcel pkgroll preconstruct
  react-scripts remix rolldown rollup rsbuild rslib rspack sucrase svelte-package swc tsdown tsdx tshy tsup tsup-node
  unbuild vite vue-tsc webpack zshy`.split(/\s+/);
const plainCall: TscCall = { projects: ['.'], followsReferences: false, options: {} };

/** Whether a command only removes old output or prints, which `compile` has no need of. */
function isChore([program = '', ...rest]: readonly string[]): boolean {
  if (/^(npx|pnpm|yarn|exec|shx)$/.test(program)) return isChore(rest);
  const cleans = /^(rimraf|rm|del|del-cli|premove)$/.test(program) || (program === 'tsc' && rest.includes('--clean'));
  return cleans || (program === 'echo' && !rest.some((word) => word.includes('>')));
}

/** The project's other scripts that a command does nothing but run. */
function calledScripts(project: Project, [program = '', ...rest]: readonly string[]): string[] | undefined {
  const names = Object.keys(project.manifest?.scripts ?? {});
  const isRunner = /^(run-[sp]|npm-run-all)$/.test(program);
  if (!isRunner && !/^(npm|pnpm|yarn|bun|node)$/.test(program)) return undefined;
  const words = rest.filter((word) => !/^((--)?run|run-script|-[sp]|--(silent|serial|parallel))$/.test(word));
  const called = words.map((word) =>
    names.filter((name) => name === word || (word.endsWith(':*') && name.startsWith(word.slice(0, -1)))),
  );
  return words.length > 0 && called.every((some) => some.length > 0) ? called.flat() : undefined;
}

/** The commands that running a script comes to, with `pre` and `post` scripts and calls of other scripts written out. */
function expand(project: Project, name: string, above: readonly string[] = []): string[][] {
  if (above.includes(name)) return [];
  return [`pre${name}`, name, `post${name}`]
    .flatMap((each) => scriptCommands(project, each))
    .flatMap(
      (words) => calledScripts(project, words)?.flatMap((each) => expand(project, each, [...above, name])) ?? [words],
    );
}

function read(project: Project, name: string): BuildScript {
  if (!hasScript(project, name)) return { kind: 'none', calls: [], bundles: false };
  const commands = expand(project, name).filter((words) => !isChore(words));
  const calls = commands.filter(tscArguments).map((words) => readTscCall(words) ?? plainCall);
  if (calls.length > 0 && commands.every(readTscCall)) return { kind: 'tsc', calls, bundles: false };
  const runsBundler = commands.some((words) => words.some((word) => bundlers.includes(word)));
  const hidesBundler = commands.some(([program = '']) => /^(node|tsx|bun|ts-node|jiti)$/.test(program));
  const bundles = runsBundler || (hidesBundler && bundlers.some((each) => project.hasDependency(each)));
  return { kind: 'other', calls, bundles: bundles || commands.some(([a, b]) => a === 'bun' && b === 'build') };
}

const known = new WeakMap<Project, BuildScript>();

/** Reads a project's `build` script; with none, a `compile` script that only calls the compiler serves as well. */
export function buildScriptOf(project: Project): BuildScript {
  let script = known.get(project);
  if (!script) {
    script = read(project, 'build');
    const other = script.kind === 'none' ? read(project, 'compile') : undefined;
    known.set(project, (script = other?.kind === 'tsc' ? other : script));
  }
  return script;
}
