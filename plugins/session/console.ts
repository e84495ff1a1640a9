import { start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import { childController, describeError, Interrupt, isBuildError, isComputation, isKey, resolveScope } from 'tsbt';
import { shownValue, showValue, UsageError, usesColor, type Key, type Setting, type State, type Task } from 'tsbt';
import { readInputLine } from '../shell/index.ts';
import { evaluate, namesInScope } from './expression.ts';

/** The names through which an expression reaches the state. */
function stateNames(state: State): Record<string, unknown> {
  return {
    state,
    get: <T>(setting: Setting<T>): T => state.get(setting),
    value: <T>(task: Task<T>): Promise<T> => state.run(task),
  };
}

/** Does an `eval` command. A key or computation is evaluated in the current project. */
export async function evalCommand(state: State, text: string): Promise<void> {
  if (text === '') throw new UsageError('eval expects <expression>.');
  const value = await (await evaluate(state, text, 'eval', stateNames(state))).value;
  const [result] =
    isComputation(value) && value.kind !== 'input' ? await state.runNodes([state.nodeOf(value)]) : [value];
  state.print(showValue(shownValue(isKey(value) ? value.info : undefined, result), state.host.cwd));
}

/** Runs Node.js's REPL with the build's names in scope, until the user leaves it. */
export async function runConsole(state: State): Promise<void> {
  const { host } = state;
  const terminal = host.stdin.isTTY === true && host.stdout.isTTY === true;
  const colors = usesColor(host, state.options, host.stdout);
  const describeKey = (key: Key): string => {
    const known =
      key.kind === 'setting'
        ? state.build.graph.find(resolveScope(state.build, key.scope, { project: state.project.id }), key.info)
        : undefined;
    return known
      ? `${known.label} = ${showValue(shownValue(key.info, known.value), host.cwd)}`
      : `${key.kind} ${key.name}: ${key.description}`;
  };
  if (terminal)
    state.log.info(
      'Keys and exports are in scope. get(key) reads a setting, await value(key) runs a task, and .exit leaves.',
    );
  const piped = new PassThrough();
  const repl = start({
    input: terminal ? host.stdin : piped,
    output: host.stdout,
    terminal,
    useColors: colors,
    prompt: terminal ? `${state.project.id} console> ` : '',
    ignoreUndefined: !terminal,
    writer: (value: unknown) =>
      isKey(value)
        ? describeKey(value)
        : isBuildError(value)
          ? describeError(value, host.cwd).join('\n')
          : inspect(value, { colors, depth: 3 }),
  });
  let running = childController(state.signal);
  const value = <T>(task: Task<T>): Promise<T> => state.with({ signal: running.signal }).run(task);
  Object.assign(repl.context, namesInScope(state), stateNames(state), { value });
  // Ctrl-C reaches a REPL as a key, not as a signal.
  repl.on('SIGINT', () => {
    running.abort(new Interrupt());
    running.release();
    running = childController(state.signal);
  });
  const ended = new Promise((done) => repl.once('exit', done));
  const close = (): void => repl.close();
  state.signal.addEventListener('abort', close);
  if (!terminal) {
    // Each line waits for the one before, which the REPL does not do by itself.
    for (let line; (line = await readInputLine(state)) !== undefined;) {
      const prompted = new Promise((done) => (repl.displayPrompt = () => done(false)));
      piped.write(`${line}\n`);
      if (await Promise.race([ended.then(() => true), prompted])) break;
    }
    piped.end();
  }
  await ended;
  running.release();
  state.signal.removeEventListener('abort', close);
}
