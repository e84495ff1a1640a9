import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { BuildError, type Environment } from 'tsbt';
import type * as api from 'typescript/async';
import { fromSlashes, withSlashes } from '../config/source-list.ts';
import type { TypeScriptInstance } from '../keys.ts';
import { NativeProcess } from './native-process.ts';
import { NativeProgram, type Loaded, type ProgramHost } from './native-program.ts';
import { parseNatively } from './native-syntax.ts';
import { typesFromConfig } from './native-types.ts';
import type { Compiler, History, Program, ProgramSpec } from './program.ts';

/** A program with the snapshot that holds it. */
interface Held extends Loaded {
  readonly snapshot: api.Snapshot;
  readonly files: readonly string[];
}

interface Job {
  readonly spec: ProgramSpec;
  readonly history: History;
  /** Settles the job's own promise, and never fails. */
  run(held: Held): Promise<void>;
  fail(error: unknown): void;
}

const cores = availableParallelism();
/** Programs that are loaded together share the reading of the libraries, but are all in memory at once. */
const largestBatch = Math.max(10, 2 * cores);
const mostKeptPrograms = 8;
const mostKeptFiles = 12_000;
/** Under this name the last batch is kept, for its parsed libraries alone. */
const lastBatch = '';

/** TypeScript 7: one native process, which loads the projects that are ready in batches and works on them side by side. */
export class NativeCompiler implements Compiler {
  readonly #process: NativeProcess;
  readonly #module: string;
  #client: Promise<api.API> | undefined;
  /** Lets go of the libraries that were parsed while the client loaded. */
  #endWarmUp: (() => void) | undefined;
  readonly #queue: Job[] = [];
  /** By id, least recently used first. One that is in use is not here. */
  readonly #kept = new Map<string, Held>();
  #active = 0;
  #isScheduled = false;
  #turn: Promise<void> = Promise.resolve();

  /** @param module the file of the compiler's own `typescript/async` */
  constructor(instance: TypeScriptInstance, module: string, env: Environment) {
    this.#process = new NativeProcess(instance, env);
    this.#module = module;
  }

  get #api(): Promise<api.API> {
    return (this.#client ??= this.#loadClient());
  }

  /** Loading the client takes as long as parsing the libraries, so the compiler is first set to do that. */
  async #loadClient(): Promise<api.API> {
    const transport = this.#process;
    const tsconfig = this.#queue[0]?.spec.tsconfig;
    if (tsconfig !== undefined) this.#endWarmUp = transport.open(withSlashes(tsconfig));
    const { API }: typeof api = createRequire(import.meta.url)(this.#module);
    return new API({ transport });
  }

  get isClosed(): boolean {
    return this.#process.isClosed;
  }

  close(): Promise<void> {
    return this.#process.close();
  }

  withProgram<T>(spec: ProgramSpec, history: History, use: (program: Program) => Promise<T>): Promise<T> {
    const host: ProgramHost = {
      turn: () => (this.#turn = this.#turn.then(() => setImmediate())),
      parse: async (path, text) => parseNatively(await this.#api, this.#module, path, text),
      withPlainProgram: async (work) => {
        const [held] = await this.#load([{ spec, history: { ...history, hadErrors: true } }]);
        return work(held!).finally(() => this.#release(held!));
      },
    };
    return new Promise((resolve, fail) => {
      const run = (held: Held): Promise<void> => use(new NativeProgram(held, held.files, host)).then(resolve, fail);
      this.#queue.push({ spec, history, run, fail });
      this.#schedule();
    });
  }

  /** While the compiler has enough to do, projects gather, so that the next batch is a large one. */
  #schedule(): void {
    if (this.#isScheduled || this.#queue.length === 0 || this.#active > cores) return;
    this.#isScheduled = true;
    void this.#api.then(
      async () => {
        await setImmediate();
        this.#isScheduled = false;
        const jobs = this.#queue.splice(0, largestBatch);
        this.#active += jobs.length;
        // A program can be kept and updated only in a snapshot of its own. One of a few that come again is worth that.
        const isAlone = ({ spec, history }: Job): boolean =>
          Object.keys(spec.overlay).length > 0 || (history.isRepeat && jobs.length <= mostKeptPrograms / 2);
        const shared = jobs.filter((job) => !isAlone(job));
        for (const batch of [...jobs.filter(isAlone).map((job) => [job]), shared]) void this.#work(batch);
        this.#schedule();
      },
      (error: unknown) => {
        this.#isScheduled = false;
        for (const job of this.#queue.splice(0)) job.fail(error);
      },
    );
  }

  async #work(jobs: readonly Job[]): Promise<void> {
    const [first] = jobs;
    if (!first) return;
    const finish = (): void => {
      this.#active--;
      this.#schedule();
    };
    const earlier = jobs.map(({ spec }) => this.#take(spec.id));
    let loaded: Held[];
    try {
      const updated = jobs.length === 1 ? await this.#update(earlier[0], first) : undefined;
      loaded = updated ? [updated] : await this.#load(jobs);
    } catch (error) {
      for (const job of jobs) job.fail(error);
      return jobs.forEach(finish);
    } finally {
      // Only now: until the new programs are there, the old ones keep the parsed files alive.
      for (const held of earlier) if (held) this.#release(held);
    }
    await Promise.all(jobs.map((job, index) => job.run(loaded[index]!).then(finish)));
    const isReusable = jobs.length === 1 && (first.history.isRepeat || this.#active + this.#queue.length === 0);
    this.#keep(isReusable ? first.spec.id : lastBatch, loaded[0]!);
  }

  async #load(jobs: readonly Pick<Job, 'spec' | 'history'>[]): Promise<Held[]> {
    const client = await this.#api;
    const configs = await Promise.all(
      jobs.map(({ spec }) => client.parseJsonConfigFileContent(spec.config, { configFileName: spec.configFile })),
    );
    const types = await Promise.all(configs.map(({ options }) => typesFromConfig(client, options)));
    const programs = jobs.map(({ spec, history }, index) => {
      const parsed = configs[index]!;
      const checksToEmit = !parsed.options.noEmit && !history.hadErrors;
      const compilerOptions = {
        ...parsed.options,
        types: types[index],
        configFilePath: withSlashes(spec.tsconfig ?? spec.configFile),
        noEmitOnError: checksToEmit,
        // An editor reads the sources of a referenced project, where a build reads its declarations.
        disableSourceOfProjectReferenceRedirect: true,
        ...(this.#active >= cores && { singleThreaded: true }),
      };
      const options = { projectReferences: parsed.projectReferences };
      return {
        parsed,
        checksToEmit,
        overlay: spec.overlay,
        params: { rootFiles: parsed.fileNames, compilerOptions, options },
      };
    });
    const files = Object.fromEntries(jobs.flatMap(({ spec }) => Object.entries(spec.overlay)));
    // A new snapshot reads every file again, and parses only those that no other snapshot has with the same content.
    const snapshot = await client.createSnapshot({
      createPrograms: programs.map(({ params }) => params),
      ...(Object.keys(files).length > 0 && { fileSystem: { kind: 'layer', files } }),
    });
    this.#endWarmUp = void this.#endWarmUp?.();
    return Promise.all(
      programs.map(async ({ parsed, checksToEmit, overlay }, index) => {
        const program = snapshot.operation.createdPrograms[index];
        if (!program) throw new BuildError('The compiler made no program.');
        return {
          parsed,
          checksToEmit,
          overlay,
          program,
          snapshot,
          files: (await program.getSourceFileNames()).map(fromSlashes),
        };
      }),
    );
  }

  /** Brings a kept program up to date, unless the edits have changed which files it has. */
  async #update(kept: Held | undefined, { spec, history }: Job): Promise<Held | undefined> {
    if (!kept || !history.edited?.length || Object.keys(spec.overlay).length > 0) return undefined;
    const fileNotifications = { changed: [...history.edited] };
    const snapshot = await kept.snapshot.update({ fileNotifications, ensurePrograms: true });
    const program = snapshot.getProgram(kept.program.id);
    if (!program || snapshot === kept.snapshot) return undefined;
    const files = (await program.getSourceFileNames()).map(fromSlashes);
    const updated = { ...kept, program, snapshot };
    if (files.length === kept.files.length && files.every((path, index) => path === kept.files[index])) return updated;
    return void this.#release(updated);
  }

  #take(id: string): Held | undefined {
    const held = this.#kept.get(id);
    this.#kept.delete(id);
    return held;
  }

  #keep(id: string, held: Held): void {
    const replaced = this.#take(id);
    if (replaced) this.#release(replaced);
    this.#kept.set(id, held);
    let files = [...this.#kept.values()].reduce((sum, each) => sum + each.files.length, 0);
    for (const [oldest, each] of this.#kept) {
      if (each === held || (this.#kept.size <= mostKeptPrograms && files <= mostKeptFiles)) break;
      files -= each.files.length;
      this.#kept.delete(oldest);
      this.#release(each);
    }
  }

  #release({ snapshot }: Held): void {
    // It fails only if the process has gone, and the snapshot with it.
    snapshot.dispose().catch(() => {});
  }
}
