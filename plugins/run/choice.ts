import { Readable, Writable } from 'node:stream';
import { BuildError, childController, Interrupt, listWords, quoteWord } from 'tsbt';
import type { Invocation, TaskContext } from 'tsbt';
import { isWatching } from '../watch/index.ts';
import { discoverMain } from './main-module.ts';

/** What was chosen under `~`, by scoped key, so that a save does not ask again. */
const chosen = new WeakMap<Invocation, Map<string, string>>();
/** Two projects may ask in one run, and there is one keyboard. */
const lastQuestion = new WeakMap<Invocation, Promise<unknown>>();

function noMainModule({ project, state }: TaskContext): BuildError {
  const runnable = state.build.projects.filter(
    (each) => each !== project && discoverMain(each.directory, each.manifest),
  );
  const programs = runnable.filter((each) => discoverMain(each.directory, { ...each.manifest, main: undefined }));
  const lines = (programs.length > 0 ? programs : runnable).map(({ id }) => `${id}/run`);
  return new BuildError(`${project.id} has no main module.`, {
    hint:
      lines.length > 0
        ? `Try ${listWords(lines.slice(0, 8), 'or')}.`
        : 'Add src/main.ts, give package.json a "bin" or a "main", or set mainModule.',
  });
}

async function ask(
  message: string,
  modules: readonly string[],
  input: Readable,
  output: Writable,
  signal: AbortSignal,
): Promise<string> {
  const { select } = await import('@clack/prompts');
  signal.throwIfAborted();
  const controller = childController(signal);
  // On Ctrl-D, readline lets go of the input and the prompt never ends. An answer does the same, but ends it first.
  let pending: NodeJS.Immediate | undefined;
  const giveUp = (): void => void (pending ??= setImmediate(() => controller.abort()));
  input.once('pause', giveUp).once('end', giveUp);
  const options = modules.map((value) => ({ value }));
  const answer = await select<string>({ message, options, input, output, signal: controller.signal });
  input.off('pause', giveUp).off('end', giveUp);
  clearImmediate(pending);
  controller.release();
  if (typeof answer === 'symbol') throw new Interrupt();
  return answer;
}

/** The one to run of a project's programs. Among several, someone at a terminal chooses. */
export async function chooseModule(modules: readonly string[], context: TaskContext): Promise<string> {
  const { project, state, host, signal, withTerminal } = context;
  const { invocation } = state;
  const [first] = modules;
  if (first === undefined) throw noMainModule(context);
  if (modules.length === 1) return first;
  const { stdin, stderr } = host;
  if (!(stdin.isTTY && stderr.isTTY && stdin instanceof Readable && stderr instanceof Writable)) {
    throw new BuildError(`${project.id} has several main modules: ${listWords(modules, 'and')}.`, {
      hint: `Set mainModule to one. To run any of them, name it, as in: runMain ${quoteWord(first)}`,
    });
  }
  const remembered = chosen.get(invocation)?.get(project.id);
  if (remembered !== undefined && modules.includes(remembered) && isWatching(state)) return remembered;
  const question = (): Promise<string> =>
    withTerminal(() => ask(`Which main module of ${project.id}?`, modules, stdin, stderr, signal));
  const asked = Promise.resolve(lastQuestion.get(invocation)).then(question, question);
  lastQuestion.set(invocation, asked);
  const answer = await asked;
  if (isWatching(state)) chosen.set(invocation, (chosen.get(invocation) ?? new Map()).set(project.id, answer));
  return answer;
}

/** Forgets what was chosen, once a `~` has ended. */
export function forgetChoices(invocation: Invocation): void {
  chosen.delete(invocation);
}
