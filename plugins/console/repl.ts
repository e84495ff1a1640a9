// The console's process: Node.js's REPL, with TypeScript turned into JavaScript on its way in.
import { createRequire, register } from 'node:module';
import { createInterface } from 'node:readline';
import { Recoverable, start, type REPLEval } from 'node:repl';
import { PassThrough } from 'node:stream';
import { setupVariable, type Setup } from './protocol.ts';

const setup: Setup = JSON.parse(process.env[setupVariable] ?? '');
delete process.env[setupVariable];

// A compiler that stayed running would die with the first Ctrl-C. esbuild reads this as it loads.
process.env['ESBUILD_WORKER_THREADS'] = '0';
// Later versions of Node.js would warn that `register` has a successor, which version 20 lacks.
const { noDeprecation } = process;
Reflect.set(process, 'noDeprecation', true);
register(new URL('shield.js', import.meta.url));
await import(setup.loader);
const { importFunction, translate } = await import('./translation.ts');
delete process.env['ESBUILD_WORKER_THREADS'];

register(new URL('loader.js', import.meta.url), { data: { ...setup.imports, repl: import.meta.url } });
Reflect.set(process, 'noDeprecation', noDeprecation);

async function importNames(
  specifier: string,
  attributes: ImportAttributes,
  names?: readonly string[],
): Promise<unknown> {
  const module = await import(specifier, { with: attributes });
  if (!names) return module;
  // Node.js cannot always tell the names that a CommonJS module exports.
  const ownerOf = (name: string): Record<string, unknown> => (name in module ? module : Object(module.default));
  const missing = names.filter((name) => !(name in ownerOf(name)));
  if (missing.length > 0) console.error(`${specifier} exports no value named ${missing.join(', ')}.`);
  return Object.fromEntries(names.map((name) => [name, ownerOf(name)[name]]));
}

const terminal = process.stdin.isTTY === true && process.stdout.isTTY === true;
const piped = new PassThrough();
const repl = start({
  input: terminal ? process.stdin : piped,
  output: process.stdout,
  terminal,
  prompt: '',
  useColors: setup.color,
  // With a context of its own, `[] instanceof Array` would be false for what a module returns.
  useGlobal: true,
  ignoreUndefined: true,
  breakEvalOnSigint: terminal,
  preview: false,
});
Object.defineProperty(repl.context, importFunction, { value: importNames });
Object.assign(repl.context, { require: createRequire(setup.imports.added?.parent ?? setup.imports.parent) });

const evaluate = repl.eval;
let isWhole = false;
let hasFailed = false;
const evaluateTypeScript: REPLEval = (code, context, file, done) => {
  // Completion evaluates in this form.
  const script = /^try \{ .* \} catch \{\}$/.test(code) ? code : translate(code);
  if (typeof script === 'string') return evaluate.call(repl, script, context, file, done);
  const error = Object.assign(new SyntaxError(script.message), { stack: `SyntaxError: ${script.message}` });
  done(script.isIncomplete && !isWhole ? new Recoverable(error) : error, undefined);
};
const { writer, displayPrompt } = repl;
Object.assign(repl, {
  eval: evaluateTypeScript,
  writer: Object.assign(
    (value: unknown) => ((hasFailed ||= value === Reflect.get(repl, 'lastError')), writer.call(repl, value)),
    writer,
  ),
});

/** Evaluates some lines as if they were typed, and waits for that. However it ends, the REPL then asks for more. */
async function enter(text: string): Promise<void> {
  await new Promise<void>((done) => {
    repl.displayPrompt = () => done();
    repl.emit('line', text);
  });
  repl.displayPrompt = displayPrompt;
}

async function runCommands(key: 'initialCommands' | 'cleanupCommands'): Promise<void> {
  if (setup[key].trim() === '') return;
  [isWhole, hasFailed] = [true, false];
  await enter(`${setup[key]}\n;void 0`);
  if (hasFailed) console.error(`That error is in ${key}.`);
  isWhole = false;
}

let isOpen = true;
const closed = new Promise<void>((done) => repl.once('exit', () => done(void (isOpen = false))));
// What is typed ahead waits until the names of initialCommands exist.
repl.pause();
await runCommands('initialCommands');
let isFailure = hasFailed;
if (terminal) {
  await new Promise((done) => repl.setupHistory(setup.history, done));
  repl.setPrompt(setup.prompt);
  repl.displayPrompt();
  await closed;
} else {
  // Each line waits for the one before, which the REPL does not do by itself.
  for await (const line of createInterface({ input: process.stdin })) {
    await Promise.race([enter(line), closed]);
    if (!isOpen) break;
  }
  // Whatever is left open is an error now.
  if (isOpen) await ((isWhole = true), enter(''));
  isFailure = hasFailed;
}
repl.clearBufferedCommand();
await runCommands('cleanupCommands');
await new Promise((done) => process.stdout.write('', done));
process.exit(!terminal && (isFailure || hasFailed) ? 1 : 0);
