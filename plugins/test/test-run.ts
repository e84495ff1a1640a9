import { BuildError, didYouMean, listWords, TaskFailure, type Run, type RunningTask, type TaskContext } from 'tsbt';
import type { TestCounts } from './keys.ts';
import { Observer } from './observation.ts';
import { isExclusion } from './patterns.ts';
import { ProjectFiles } from './project-files.ts';
import { addCounts, countOf, showCounts } from './result-text.ts';
import { runsBySignal, selectingTags, testingTags } from './task-tags.ts';

/** Longer than the gap between one task's end and the start of one that waited for it. */
const settleMs = 50;

const known = new WeakMap<AbortSignal, TestRun>();

/** What the projects' test tasks share in one run of tasks. */
export class TestRun {
  readonly files: ProjectFiles;
  /** For deciding what to run. What work has read is recorded with a new one. */
  readonly observer: Observer;
  readonly #run: Run | undefined;
  readonly #running: ReadonlySet<RunningTask>;
  /** The projects whose tests have started. */
  readonly #arrived = new Set<TaskContext>();
  readonly #written = new Set<string>();
  #spared = 0;
  #ready: Promise<void> | undefined;
  readonly #selections: {
    patterns: readonly string[];
    matched: readonly string[];
    count: number;
    names: readonly string[];
  }[] = [];
  readonly #tally: { counts: TestCounts; isEarlier: boolean }[] = [];

  private constructor({ state, host, signal }: TaskContext) {
    const watched = runsBySignal.get(signal);
    this.#run = watched?.run;
    this.#running = watched?.running ?? new Set();
    this.files = new ProjectFiles(state.build);
    this.observer = new Observer(state.build, host.env, this.files);
    if (watched) watched.onEnd = () => this.#sumUp();
  }

  /** The one that a task belongs to. */
  static of(context: TaskContext): TestRun {
    const run = known.get(context.signal) ?? new TestRun(context);
    known.set(context.signal, run);
    return run;
  }

  /** Notes that a task has begun to run its tests. */
  arrive(context: TaskContext): void {
    this.#arrived.add(context);
  }

  /** Whether a task has run its tests on this machine. */
  hasArrived(context: TaskContext): boolean {
    return this.#arrived.has(context);
  }

  /** Settles when every planned test task has arrived or ended, or when nothing is running that could bring one about. */
  othersReady(): Promise<void> {
    this.#ready ??= new Promise((resolve) => {
      let wasStill = false;
      const check = (): void => {
        const arrived = [...this.#running].filter(({ context }) => this.#arrived.has(context));
        const nodes = new Set(arrived.map(({ node }) => node));
        const isAll = this.#planned(testingTags, selectingTags).every(
          (node) => nodes.has(node) || this.#run?.resultOf(node),
        );
        const isStill = arrived.length === this.#running.size;
        if (isAll || (isStill && wasStill) || this.#run?.signal.aborted) {
          this.#ready = undefined;
          return resolve();
        }
        wasStill = isStill;
        setTimeout(check, settleMs);
      };
      setImmediate(check);
    });
    return this.#ready;
  }

  #planned(...tags: object[]): Run['planned'] {
    return (
      this.#run?.planned.filter(({ recipe }) => recipe.type === 'task' && tags.includes(recipe.options.tags ?? {})) ??
      []
    );
  }

  /** Notes what one project's patterns selected. The last project to do so fails if a pattern matched in none. */
  select(patterns: readonly string[], matched: readonly string[], count: number, names: readonly string[]): void {
    const all = this.#selections;
    if (all.push({ patterns, matched, count, names }) < this.#planned(selectingTags).length) return;
    const used = new Set(all.flatMap((each) => each.matched));
    const given = [...new Set(all.flatMap((each) => each.patterns))];
    const unused = given.filter((pattern) => !isExclusion(pattern) && !used.has(pattern));
    if (unused.length === 0 && (given.length === 0 || all.some((each) => each.count > 0))) return;
    const files = all.flatMap((each) => each.names);
    const stems = files.map((name) => name.replace(/^.*\//, '').replace(/\..*/, ''));
    const usual = given.some((pattern) => /^-(-|\w$)/.test(pattern))
      ? "A framework's options go after --, as in: testOnly math -- -t adds"
      : files.length > 0
        ? 'To list the test files: tsbt show definedTests'
        : 'No test files were found at all.';
    const message =
      unused.length > 0
        ? `No test file matches ${listWords(unused, 'or')}.`
        : `No test file is left by ${given.join(' ')}.`;
    // No one project is to blame, and a failure of this kind is shown without a task's name.
    throw new TaskFailure([
      new BuildError(message, { hint: didYouMean(unused[0] ?? '', [...new Set([...stems, ...files])]) ?? usual }),
    ]);
  }

  /** Adds a project's counts to the total. `isEarlier` says that they stand from an earlier run. */
  count(counts: TestCounts, isEarlier: boolean): void {
    if (counts.files > 0) this.#tally.push({ counts, isEarlier });
  }

  /** Whether no task of this run has asked about a file before. */
  isFirstToWrite(file: string): boolean {
    return this.#written.size < this.#written.add(file).size;
  }

  /** Notes that `testQuick` has left out some test files. */
  spare(files: number): void {
    this.#spared += files;
  }

  #sumUp(): void {
    if (this.#run?.signal.aborted) return;
    const have = this.#spared === 1 ? 'has' : 'have';
    if (this.#spared > 0)
      this.#run?.state.log.info(
        `Skipped ${countOf(this.#spared, 'test file')} that ${have} already passed on the same inputs.`,
      );
    if (this.#tally.length < 2) return;
    const earlier = this.#tally.filter(({ isEarlier }) => isEarlier).length;
    const total = showCounts(addCounts(this.#tally.map(({ counts }) => counts)));
    const note = earlier > 0 ? `; ${earlier} had passed before` : '';
    this.#run?.state.log.info(`Tests: ${total} of ${countOf(this.#tally.length, 'project')}${note}.`);
  }
}
