import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { showPath, usesColor, type TaskContext } from 'tsbt';
import { HeldOutput, omissionMark } from '../../toolkit/output/held-output.ts';
import { labelled, LineSplitter } from '../../toolkit/output/lines.ts';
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
  readonly #streamed = new Set<string>();
  /** By file that has printed, its lines so far. */
  readonly #lines = new Map<string, LineSplitter>();
  /** By file, what is still to be added to the file of `outputStrategy`, where each one's output stays together. */
  readonly #held = new Map<string, HeldOutput>();

  constructor({ fork, isBuffered }: Suite, context: TaskContext) {
    const { host, options, state } = context;
    const strategy = fork.outputStrategy ?? (isBuffered ? 'buffered' : 'logged');
    this.#context = context;
    this.#display = { cwd: host.cwd, root: state.build.root, color: usesColor(host, options) };
    this.#strategy = strategy;
    this.print =
      strategy === 'buffered' ? undefined : (file, text) => (this.#streamed.add(file), this.#take(file, text));
    // Several projects may name one file.
    if (typeof strategy === 'object' && TestRun.of(context).isFirstToWrite(strategy.file)) {
      mkdirSync(dirname(strategy.file), { recursive: true });
      writeFileSync(strategy.file, '');
    }
  }

  #take(file: string, text: string): void {
    const splitter = this.#lines.get(file) ?? new LineSplitter();
    this.#lines.set(file, splitter);
    this.#show(file, splitter.take(text));
  }

  #show(file: string, lines: readonly string[]): void {
    if (lines.length === 0) return;
    const { host, log } = this.#context;
    if (this.#strategy === 'logged') return log.info(labelled(showPath(file, host.cwd), lines));
    const text = `${lines.join('\n')}\n`;
    if (this.#strategy === 'inherit') return void host.stdout.write(text);
    const held = this.#held.get(file) ?? new HeldOutput();
    this.#held.set(file, held);
    this.#append(held.add(text));
  }

  #append(text: string | undefined): void {
    if (text && typeof this.#strategy === 'object') appendFileSync(this.#strategy.file, text);
  }

  /** Shows a file that has ended. */
  file(result: TestFileResult): void {
    const { file, output } = result;
    const strategy = this.#strategy;
    // Not every framework can pass output on as it comes.
    if (this.print && !this.#streamed.has(file)) this.#take(file, output);
    this.#show(file, this.#lines.get(file)?.end() ?? []);
    this.#append(this.#held.get(file)?.rest);
    this.#held.delete(file);
    const shown = { ...result, output: strategy === 'buffered' ? output.replace(omissionMark, '') : '' };
    this.#context.log[hasFailed(result) ? 'warn' : 'info'](showFile(shown, this.#display));
    for (const failure of showFailures(result, this.#display)) this.#context.log.error(failure);
  }

  /** Shows a failure that belongs to no file. */
  error(error: TestError): void {
    this.#context.log.error(showError(error, '', undefined, this.#display));
  }
}
