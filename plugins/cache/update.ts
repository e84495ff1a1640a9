import { BuildError, isRecord, toError, type Proceed, type RunningTask } from 'tsbt';
import { BodyRun, type Harvest } from './body-run.ts';
import { readFileClock } from './file/file-clock.ts';
import { hashText } from './file/hash.ts';
import { absent, beginEra, contentHash, type FileTime } from './file/tracked-file.ts';
import { nameOf } from './fingerprint/fingerprint.ts';
import { variablesBehind } from './fingerprint/input-sources.ts';
import type { Masked } from './fingerprint/masking.ts';
import { encodeValue, NotPlainData, type Encoded } from './fingerprint/value-encoding.ts';
import { checkDeclaredOutputs, checkOutputs } from './output/claims.ts';
import type { OutputGlobs } from './output/output-globs.ts';
import { folderState, hashOutputs, isIntact, linkState, type Output } from './output/output.ts';
import { canRestore, writeOutputs } from './output/restoration.ts';
import { Territory } from './output/territory.ts';
import { trailOf, Wording } from './reason/cause.ts';
import { differenceOf, type Difference, type Standing } from './reason/difference.ts';
import { writeRecord, type Product, type RunRecord } from './record/record.ts';
import type { TaskLock } from './record/task-lock.ts';
import { fetchContents } from './store/entry.ts';
import { findMatch } from './store/lookup.ts';
import type { StoreAccess } from './store/store-access.ts';
import { declaredOutputs } from './subject.ts';
import { activeCaches } from './task-cache.ts';

type Ending = Pick<RunRecord, 'status' | 'outputs' | 'reads'> &
  Partial<Pick<RunRecord, 'valueHash' | 'product' | 'discarded' | 'distrusted'>>;

/** Brings one task that is not fresh up to date, under its lock: from the store, or else by running its body. */
export class Update {
  readonly #task: RunningTask;
  readonly #standing: Standing;
  readonly #lock: TaskLock;
  readonly #access: StoreAccess;
  readonly #globs: OutputGlobs;
  readonly #difference: Difference;
  /** The name of the fingerprint in the store. */
  readonly #name: string;

  constructor(task: RunningTask, standing: Standing, lock: TaskLock, access: StoreAccess) {
    const { subject, values, survey, fingerprint } = standing;
    this.#task = task;
    this.#standing = standing;
    this.#lock = lock;
    this.#access = access;
    this.#globs = declaredOutputs(subject, values, survey.places.root);
    checkDeclaredOutputs(subject, this.#globs, survey);
    this.#difference = differenceOf(standing);
    this.#name = nameOf(subject, fingerprint, survey.places);
    task.context.report({ reason: new Wording(survey.places, survey.state.host.cwd).line(this.#difference.reason) });
  }

  /** Puts a stored result in place, and gives its value and log. If there is none to use, it touches nothing. */
  async restore(): Promise<Product | undefined> {
    const { subject, survey } = this.#standing;
    const { places } = survey;
    const { store } = this.#access;
    const match = await findMatch(store, this.#name, this.#standing);
    if (!match) return undefined;
    const { outputs, reads, valueHash } = match;
    const wanted = new Set(outputs.map(({ file }) => file));
    const damaged = outputs.filter((output) => !isIntact(output, places));
    const isReplaced = (old: Output): boolean =>
      damaged.some(({ file, state }) => file === old.file && (state === folderState) !== (old.state === folderState));
    const hasFolders = [...damaged, ...(this.#standing.last?.outputs ?? [])].some(({ state }) => state === folderState);
    const obsolete = this.#removable(
      (old) => !reads.has(old.file) && (!wanted.has(old.file) || (hasFolders && isReplaced(old))),
    );
    const territory = new Territory(places.root);
    if (!canRestore(damaged, obsolete, territory)) return undefined;
    checkOutputs(subject, outputs, survey);
    const contents = await fetchContents(store, damaged.length > 0 ? outputs : [], `${subject.recordFile}.blob`);
    if (!contents) return undefined;
    try {
      territory.remove(obsolete, [subject.project.directory]);
      if (obsolete.length > 0) beginEra();
      writeOutputs(damaged, contents, places);
    } catch (error) {
      this.#record({ status: 'failed', outputs: [...outputs, ...obsolete], reads });
      throw new BuildError(`Cannot restore its outputs: ${toError(error).message}`);
    } finally {
      contents.dispose();
      if (damaged.length > 0) beginEra();
    }
    const now = this.#clock();
    for (const { file, state } of damaged) file.look(now, contentHash(state));
    const product = survey.masker.unmask<Product>(match.product);
    const variables = match.product.variables.map(([name]) => name);
    this.#record({ status: 'restored', outputs, reads, valueHash, product: this.#mask(toRepeat(product), variables) });
    return product;
  }

  /** Runs the body, and records and stores what it did. */
  async run(proceed: Proceed): Promise<unknown> {
    const { subject, fingerprint, survey } = this.#standing;
    const { context, reason } = this.#task;
    if (!subject.options.incremental)
      this.#remove(
        this.#removable(() => true),
        this.#globs.bases,
      );
    const body = new BodyRun(this.#standing, this.#globs, this.#difference.changes, () => this.#clock());
    activeCaches.set(context, body);
    const result = await proceed().then(
      (value) => ({ value }),
      (error: unknown) => ({ error }),
    );
    activeCaches.delete(context);
    beginEra();
    if ('value' in result) body.returned(result.value, () => context.directory);
    const harvest = body.harvest(this.#clock());
    try {
      if ('error' in result) throw result.error;
      const value = this.#encode(result.value);
      checkOutputs(subject, harvest.outputs, survey);
      body.checkInputs(harvest);
      if (fingerprint.untracked) body.discard(`nothing is known of the outputs of ${fingerprint.untracked.label}`);
      if (this.#task.status === 'skipped') body.discard('it was skipped');
      if (!this.#lock.isHeld) body.discard('its files were cleaned while it ran');
      await this.#keep(body, harvest, value);
    } catch (error) {
      this.#recordFailure(harvest);
      throw error;
    }
    if (this.#task.status === 'fresh' && this.#task.reason === reason) {
      context.report({ reason: `there was no work to do, although ${reason}` });
    }
    return result.value;
  }

  async #keep(body: BodyRun, { outputs, reads, contents }: Harvest, value: Encoded): Promise<void> {
    const { places } = this.#standing.survey;
    const kept = new Set(outputs.map(({ file }) => file));
    this.#remove(
      this.#removable(({ file }) => !kept.has(file) && !body.hasRead(file)),
      this.#globs.bases,
    );
    const valueHash = hashText(JSON.stringify(value));
    const { discarded, log, variables } = body;
    const product = discarded === undefined ? this.#mask(toRepeat({ value, log }), variables) : undefined;
    this.#record({ status: 'ran', outputs, reads, valueHash, product, discarded });
    if (discarded !== undefined) return this.#task.context.log.debug(`The result is not cached: ${discarded}.`);
    const territory = new Territory(places.root);
    const isStorable = ({ file, state }: Output): boolean =>
      territory.names(file.path) &&
      (state === folderState || state.startsWith(linkState) || contentHash(state) !== undefined);
    if (!outputs.every(isStorable)) return;
    const entry = {
      reads: Array.from(reads, ([{ path }, state]) => [places.portablePath(path), state] as const).sort(),
      outputs: outputs.map(
        ({ file, state, mode, size }) => [places.portablePath(file.path), state, mode, size] as const,
      ),
      product: this.#mask({ value, log }, variables),
      valueHash,
    };
    await this.#access.save(this.#name, entry, outputs, contents);
  }

  /** Keeps track of all that a failed task may have left, for `clean` and for the next run to delete. */
  #recordFailure({ outputs, reads }: Harvest): void {
    const { last, survey } = this.#standing;
    // A body that was left behind after an interrupt may end at any time, when the record is no longer its own.
    if (!this.#lock.isHeld) return;
    const isInterrupted = this.#task.run.signal.aborted;
    const own = outputs.filter(({ file }) => !survey.ownerOf(file));
    const seen = new Set(own.map(({ file }) => file));
    this.#record({
      status: isInterrupted ? 'interrupted' : 'failed',
      outputs: [
        ...own,
        ...this.#removable(({ file }) => !seen.has(file)).filter(({ file }) => file.current() !== absent || file.link),
      ],
      reads,
      distrusted: survey.state.options.has('force') && !isInterrupted ? this.#name : last?.distrusted,
    });
  }

  #encode(value: unknown): Encoded {
    try {
      return encodeValue(value, this.#standing.survey.places, 'store');
    } catch (error) {
      if (!(error instanceof NotPlainData)) throw error;
      throw new BuildError(
        `Its value cannot be stored: ${error.way === '' ? 'it' : `value${error.way}`} is ${error.found}.`,
        {
          position: this.#standing.subject.position,
          hint: 'A cached task must return plain data. Return that, or remove the option cache.',
        },
      );
    }
  }

  #mask(product: Product, required: Iterable<string>): Masked {
    const { subject, values, survey } = this.#standing;
    const { env } = survey.state.host;
    // An input may be a copy of a part of the environment, as a script's is.
    const copied = Object.values(values).flatMap((value) =>
      isRecord(value) ? Object.keys(value).filter((name) => value[name] === env[name]) : [],
    );
    const read = variablesBehind(Object.values(subject.node.inputs), survey.evaluation);
    return survey.masker.mask(product, [...read, ...copied], required);
  }

  /** Of the recorded outputs that pass a test, those that are still the task's to delete. */
  #removable(test: (output: Output) => boolean): Output[] {
    const { last, fingerprint, survey } = this.#standing;
    // One that is no longer declared and has been edited since is now somebody's source.
    const isAdopted = (output: Output): boolean =>
      !this.#globs.isEmpty && !this.#globs.has(output.file.path) && !isIntact(output, survey.places);
    return (last?.outputs ?? []).filter(
      (output) =>
        test(output) && !fingerprint.ownOutputs.has(output.file) && !survey.ownerOf(output.file) && !isAdopted(output),
    );
  }

  #remove(outputs: readonly Output[], keptFolders: readonly string[]): void {
    const { subject, survey } = this.#standing;
    try {
      new Territory(survey.places.root).remove(outputs, [subject.project.directory, ...keptFolders]);
    } catch (error) {
      throw new BuildError(`Cannot delete an earlier output: ${toError(error).message}`);
    }
  }

  #clock(): FileTime {
    return readFileClock(this.#lock.path);
  }

  #record(ending: Ending): void {
    const { subject, fingerprint, last, survey } = this.#standing;
    const { reason, details } = this.#difference;
    const { valueHash = '', outputs } = ending;
    const outputsHash = hashOutputs(outputs, survey.places);
    const isSame = last?.valueHash === valueHash && last.outputsHash === outputsHash;
    const record: RunRecord = {
      ...ending,
      key: subject.key,
      project: subject.project.id,
      time: Date.now(),
      reason,
      trail: isSame ? last.trail : trailOf(subject.key, reason),
      details,
      valueHash,
      outputsHash,
      parts: fingerprint.parts,
      files: fingerprint.files,
      outputFiles: new Set(outputs.map(({ file }) => file)),
    };
    if (valueHash !== '') survey.settle(subject.node, record);
    this.#access.unlessItFails(() => writeRecord(subject.recordFile, record, survey.places));
  }
}

/** What of a product a fresh task repeats: its value, and the warnings and errors that still stand. */
function toRepeat({ value, log }: Product): Product {
  return { value, log: log.filter(([level]) => level !== 'info') };
}
