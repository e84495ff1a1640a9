import type { Project } from 'tsbt';
import { hasScript, isPlainScript, reachedCommands, scriptText, type ReachedCommand } from '../../scripts/index.ts';
import { programOf, readTscCall, tscArguments, type TscCall } from './tsc-call.ts';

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

/** Whether a command only deletes files. */
export function removes(words: readonly string[]): boolean {
  const [program = '', ...rest] = programOf(words).filter((word) => word !== 'shx');
  return /^(rimraf|rm|del|del-cli|premove)$/.test(program) || (program === 'tsc' && rest.includes('--clean'));
}

const prints = ([program]: readonly string[]): boolean => program === 'echo';

/**
 * Leaves out what only prints or removes old output, which `compile` has no need of. After a step that writes, a removal
 * may trim what that wrote, unless it opens another script that goes on to write.
 */
function withoutChores(all: readonly ReachedCommand[]): (readonly string[])[] {
  const commands = all.filter(({ words }) => !prints(words));
  const works = ({ words }: ReachedCommand): boolean => !removes(words);
  const isChore = ({ script }: ReachedCommand, index: number): boolean => {
    const [before, after] = [commands.slice(0, index).findLast(works), commands.slice(index).find(works)];
    if (!before) return true;
    return (
      after !== undefined &&
      after.script !== before.script &&
      [script, script.replace(/^pre/, '')].includes(after.script)
    );
  };
  return commands.filter((command, index) => works(command) || !isChore(command, index)).map(({ words }) => words);
}

function read(project: Project, name: string): BuildScript {
  if (!hasScript(project, name)) return { kind: 'none', calls: [], bundles: false };
  const reached = reachedCommands(project, name);
  const commands = withoutChores(reached);
  const calls = commands
    .filter((words) => tscArguments(words) && !removes(words))
    .map((words) => readTscCall(words) ?? plainCall);
  const isPlain = [name, ...reached.map(({ script }) => script)].every((script) => isPlainScript(project, script));
  const isWritten = scriptText(project, name) === project.manifest?.scripts?.[name];
  // A target of Nx has taken the script's place.
  if (!isWritten) return { kind: 'other', calls: [], bundles: true };
  if (calls.length > 0 && isPlain && commands.every(readTscCall)) return { kind: 'tsc', calls, bundles: false };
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
