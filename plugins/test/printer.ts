import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { showPath, usesColor, type TaskContext } from 'tsbt';
import type { TestError, TestFileResult, TestRequest } from './framework.ts';
import { hasFailed, showError, showFailures, showFile, type Display } from './result-text.ts';
import type { Suite } from './suite.ts';
import { TestRun } from './test-run.ts';

/** Shows how test files end, and sends what they print where `outputStrategy` and `logBuffered` say. */
export class Printer {
  /** For frameworks, if output is wanted as it comes. */
  readonly print: TestRequest['print'];
  readonly #context: TaskContext;
  readonly #display: Display;
  readonly #strategy: NonNullable<Suite['fork']['outputStrategy']>;
  /** By file that has printed, the start of a line that it has not ended yet. */
  readonly #partial = new Map<string, string>();

  constructor({ fork, isBuffered }: Suite, context: TaskContext) {
    const { host, options, state } = context;
    const strategy = fork.outputStrategy ?? (isBuffered ? 'buffered' : 'logged');
    this.#context = context;
    this.#display = { cwd: host.cwd, root: state.build.root, color: usesColor(host, options) };
    this.#strategy = strategy;
    this.print = strategy === 'logged' || strategy === 'inherit' ? (file, text) => this.#take(file, text) : undefined;
    // Several projects may name one file.
    if (typeof strategy === 'object' && TestRun.of(context).isFirstToWrite(strategy.file)) {
      mkdirSync(dirname(strategy.file), { recursive: true });
      writeFileSync(strategy.file, '');
    }
  }

  #take(file: string, text: string): void {
    const lines = ((this.#partial.get(file) ?? '') + text).split(/\r?\n/);
    this.#partial.set(file, lines.pop() ?? '');
    if (lines.length === 0) return;
    const { host, log } = this.#context;
    if (this.#strategy === 'inherit') host.stdout.write(`${lines.join('\n')}\n`);
    else log.info(lines.map((line) => `${showPath(file, host.cwd)} | ${line}`.trimEnd()).join('\n'));
  }

  /** Shows a file that has ended. */
  file(result: TestFileResult): void {
    const { file, output } = result;
    const strategy = this.#strategy;
    // Not every framework can pass output on as it comes.
    if (this.print && !this.#partial.has(file)) this.#take(file, output);
    if (this.#partial.get(file)) this.#take(file, '\n');
    if (typeof strategy === 'object' && output !== '') appendFileSync(strategy.file, output.replace(/\n?$/, '\n'));
    const shown = strategy === 'buffered' ? result : { ...result, output: '' };
    this.#context.log[hasFailed(result) ? 'warn' : 'info'](showFile(shown, this.#display));
    for (const failure of showFailures(result, this.#display)) this.#context.log.error(failure);
  }

  /** Shows a failure that belongs to no file. */
  error(error: TestError): void {
    this.#context.log.error(showError(error, '', undefined, this.#display));
  }
}
