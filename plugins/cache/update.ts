import { BuildError, isBuildError, isRecord, toError, withoutSecrets, type Proceed, type RunningTask } from 'tsbt';
import { BodyRun, type Announce, type Harvest } from './body-run.ts';
import { hashText } from './file/hash.ts';
import { absent, beginEra } from './file/tracked-file.ts';
import { nameOf } from './fingerprint/fingerprint.ts';
import type { Masked } from './fingerprint/masking.ts';
import { encodeValue, NotPlainData, type Encoded } from './fingerprint/value-encoding.ts';
import { attributeStored } from './output/attribution.ts';
import { checkDeclaredOutputs, checkOutputs } from './output/claims.ts';
import { EarlierOutputs } from './output/earlier-outputs.ts';
import type { OutputGlobs } from './output/output-globs.ts';
import { folderState, hashOutputs, isIntact, linkState, type Output } from './output/output.ts';
import { programMode, rememberPrograms } from './output/programs.ts';
import { canRestore, writeOutputs } from './output/restoration.ts';
import { Territory } from './output/territory.ts';
import { trailOf, Wording } from './reason/cause.ts';
import { detailsOf, differenceOf, type Difference, type Standing } from './reason/difference.ts';
import { journalLine } from './record/journal.ts';
import { amendRecord, writeIntent, writeRecord } from './record/record-file.ts';
import type { Product, RunRecord } from './record/record.ts';
import type { TaskLock } from './record/task-lock.ts';
import type { Download } from './shared/shared-results.ts';
import { entryOf, fetchContents } from './store/entry.ts';
import { findMatch, mayRestore, type Match } from './store/lookup.ts';
import type { StoreAccess } from './store/store-access.ts';
import { declaredOutputs } from './subject.ts';
import { activeCaches } from './task-cache.ts';

type Ending = Pick<RunRecord, 'status' | 'outputs' | 'reads'> &
  Partial<Pick<RunRecord, 'valueHash' | 'readsHash' | 'entryId' | 'product' | 'isWhole' | 'discarded' | 'distrusted'>>;

/** Brings one task that is not fresh up to date, under its lock: from the store, or else by running its body. */
export class Update {
  readonly #task: RunningTask;
  readonly #standing: Standing;
  readonly #lock: TaskLock;
  readonly #access: StoreAccess;
  readonly #globs: OutputGlobs;
  readonly #earlier: EarlierOutputs;
  readonly #difference: Difference;
  /** The name of the fingerprint in the store. */
  readonly #name: string;

  constructor(task: RunningTask, standing: Standing, lock: TaskLock, access: StoreAccess) {
    const { subject, values, survey, fingerprint } = standing;
    this.#task = task;
    this.#standing = standing;
    this.#lock = lock;
    this.#access = access;
    this.#globs = declaredOutputs(subject, values, survey.places);
    checkDeclaredOutputs(subject, this.#globs, survey);
    this.#earlier = new EarlierOutputs(standing, this.#globs);
    this.#difference = differenceOf(standing);
    this.#name = nameOf(subject, fingerprint, survey.places);
    task.context.report({ reason: new Wording(survey.places, survey.state.host.cwd).line(this.#difference.reason) });
  }

  /** Puts a stored result in place, and gives its value and log. If there is none to use, it touches nothing. */
  async restore(download?: Download): Promise<Masked | undefined> {
    const { subject, fingerprint, survey, last } = this.#standing;
    const { places, masker } = survey;
    const { store } = this.#access;
    const match = download?.match ?? this.#lastMatch() ?? (await findMatch(store, this.#name, this.#standing));
    if (!match) return undefined;
    const { outputs, reads, readsHash, valueHash } = match;
    const wanted = new Map(outputs.map(({ file, state }) => [file, state === folderState]));
    const hasStrayMode = ({ file, mode }: Output): boolean =>
      mode !== 0 && (file.mode & 0o777) !== mode && !programMode(file, survey.state.build);
    const damaged = outputs.filter((output) => !isIntact(output, places) || hasStrayMode(output));
    if (!this.#earlier.mayBeReplacedBy(damaged)) return undefined;
    const obsolete = this.#earlier.removable(
      ({ file, state }) => !reads.has(file) && wanted.get(file) !== (state === folderState),
    );
    // A former output that is now among the inputs has become a source, of which the stored result knows nothing.
    const going = new Set(obsolete.map(({ file }) => file));
    for (const file of fingerprint.ownOutputs) {
      if (going.has(file) ? !this.#globs.has(file.path) : !wanted.has(file) && !reads.has(file)) return undefined;
    }
    if (!canRestore(damaged, obsolete, new Territory(places.root))) return undefined;
    checkOutputs(subject, outputs, survey);
    const contents =
      download?.contents ??
      (await fetchContents(store, damaged.length > 0 ? outputs : [], `${subject.recordFile}.blob`));
    if (!contents) return undefined;
    const isRepair = last?.entryId === match.id && last.product && this.#difference.isOnlyDamage;
    const attributed = attributeStored(outputs, this.#standing, this.#globs, this.#earlier);
    try {
      this.#earlier.makeWayFor(damaged);
      if (!isRepair) this.#announce(damaged.filter(({ file }) => file.state === absent || last?.outputFiles.has(file)));
      this.#earlier.remove(obsolete);
      await writeOutputs(damaged, contents, survey, `${subject.recordFile}.draft`, () => this.#lock.now());
    } catch (cause) {
      beginEra();
      this.#record({ status: 'failed', outputs: [...attributed, ...obsolete], reads });
      throw isBuildError(cause)
        ? cause
        : new BuildError(`Cannot restore its outputs: ${toError(cause).message}`, { cause });
    } finally {
      contents.dispose();
      this.#earlier.rescue.report();
    }
    const variables = match.product.variables.map(([name]) => name);
    if (!isRepair) {
      const product = this.#mask(toRepeat(masker.unmask<Product>(match.product)), variables);
      const { id: entryId, hasInfo } = match;
      this.#record({
        status: 'restored',
        outputs: attributed,
        reads,
        readsHash,
        entryId,
        valueHash,
        product,
        isWhole: !hasInfo,
      });
      return match.product;
    }
    const record: RunRecord = { ...last, status: 'restored', time: Date.now(), reason: this.#difference.reason };
    survey.settle(subject.node, record);
    this.#access.unlessItFails(() => amendRecord(subject.recordFile, record, places));
    return match.hasInfo ? match.product : last.product;
  }

  /** Where only outputs are damaged, the record may say all that the store's entry would. */
  #lastMatch(): Match | undefined {
    const { last } = this.#standing;
    if (!this.#difference.isOnlyDamage || !last?.isWhole || !mayRestore(this.#name, this.#standing)) return undefined;
    const { entryId: id, readsHash, product } = last;
    return id && readsHash && product ? { ...last, id, readsHash, product, hasInfo: false } : undefined;
  }

  /** Whether another machine would answer with a stored result that a forced run has since shown to be wrong. */
  get mustRunHere(): boolean {
    const { last, survey } = this.#standing;
    return last?.distrusted === this.#name && !survey.state.options.has('force');
  }

  /** Like `restore`, from the shared store. With an `id`, it takes that entry even where the task must not be skipped. */
  async restoreShared(id?: string): Promise<Masked | undefined> {
    const shared = await this.#access.shared;
    if (id === undefined && !mayRestore(this.#name, this.#standing)) return undefined;
    const download = await shared?.download(this.#task, this.#name, this.#standing, id);
    if (!download) return undefined;
    const { entry, match, contents } = download;
    const product = await this.restore(download).finally(contents.dispose);
    if (product) await this.#access.save(this.#name, entry, match.outputs, contents.bytes);
    return product;
  }

  /** Runs the body, and records and stores what it did. */
  async run(proceed: Proceed): Promise<unknown> {
    const { subject, fingerprint, survey, last } = this.#standing;
    const { context, reason } = this.#task;
    const keepProgramsExecutable = rememberPrograms(last?.outputFiles ?? [], survey.state.build);
    if (!subject.options.incremental) this.#earlier.removeWhere(() => true);
    const body = new BodyRun(
      this.#standing,
      this.#globs,
      this.#earlier,
      this.#difference.changes,
      () => this.#lock.now(),
      this.#announce,
    );
    body.fingerprint = this.#name;
    activeCaches.set(context, body);
    const result = await proceed().then(
      (value) => ({ value }),
      (error: unknown) => ({ error }),
    );
    activeCaches.delete(context);
    keepProgramsExecutable();
    beginEra();
    if ('value' in result) body.returned(result.value, () => context.directory);
    else body.failed();
    const harvest = body.harvest(this.#lock.now());
    this.#earlier.writtenAgain(harvest.outputs);
    try {
      if ('error' in result) throw result.error;
      const value = this.#encode(result.value);
      checkOutputs(subject, harvest.outputs, survey);
      body.checkInputs(harvest);
      if (fingerprint.untracked) body.discard(`nothing is known of the outputs of ${fingerprint.untracked.label}`);
      if (this.#task.status === 'skipped') body.discard('it was skipped');
      if (!this.#lock.isHeld) body.discard('its files were cleaned while it ran');
      this.#removeObsolete(body, harvest);
      this.#earlier.rescue.withdrawUnchanged();
      await this.#keep(body, harvest, value);
    } catch (error) {
      this.#recordFailure(harvest);
      throw error;
    } finally {
      this.#earlier.rescue.report();
    }
    if (this.#task.status === 'fresh' && this.#task.reason === reason) {
      context.report({ reason: `there was no work to do, although ${reason}` });
    }
    return result.value;
  }

  async #keep(body: BodyRun, harvest: Harvest, value: Encoded): Promise<void> {
    const { places } = this.#standing.survey;
    const { outputs, reads, contents } = harvest;
    const { discarded, variables } = body;
    const valueHash = hashText(JSON.stringify(value));
    if (discarded !== undefined) {
      this.#record({ status: 'ran', outputs, reads, valueHash, discarded });
      return this.#task.context.log.debug(`The result is not cached: ${discarded}.`);
    }
    const log = this.#storable(body);
    const hasInfo = log.some(([level]) => level === 'info');
    const whole = this.#mask({ value, log }, variables);
    const product = hasInfo ? this.#mask(toRepeat({ value, log }), variables) : whole;
    const entry = entryOf(harvest, { product: whole, valueHash, hasInfo }, places);
    const { id: entryId, readsHash } = entry;
    this.#record({ status: 'ran', outputs, reads, readsHash, entryId, valueHash, product, isWhole: !hasInfo });
    const territory = new Territory(places.root);
    const isStorable = ({ file, state, mode }: Output): boolean =>
      territory.names(file.path) && (mode !== 0 || state === folderState || state.startsWith(linkState));
    if (!outputs.every(isStorable)) return;
    await this.#access.save(this.#name, entry, outputs, contents);
    const { shared, saved } = this.#access;
    if (shared) (await shared).upload(this.#task, this.#standing, { name: this.#name, entry, outputs }, saved);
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
        ...this.#earlier
          .removable(({ file }) => !seen.has(file))
          .filter(({ file }) => file.current() !== absent || file.link),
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

  #variablesRead(): string[] {
    const { subject, survey } = this.#standing;
    return Object.values(subject.node.inputs).flatMap((input) => survey.variablesBehind(input));
  }

  /** A body's log with no path of this machine and no secret, other than those that `#mask` takes out to be put back. */
  #storable({ log, variables }: BodyRun): Product['log'] {
    const { places, state } = this.#standing.survey;
    const kept = new Set([...this.#variablesRead(), ...variables].flatMap((name) => state.host.env[name] ?? []));
    return log.map(([level, text]) => [level, places.portableText(withoutSecrets(state.invocation, text, kept))]);
  }

  #mask(product: Product, required: Iterable<string>): Masked {
    const { values, survey } = this.#standing;
    const { env } = survey.state.host;
    // An input may be a copy of a part of the environment, as a script's is.
    const copied = Object.values(values).flatMap((value) =>
      isRecord(value) ? Object.keys(value).filter((name) => value[name] === env[name]) : [],
    );
    return survey.masker.mask(product, [...this.#variablesRead(), ...copied], required);
  }

  #removeObsolete(body: BodyRun, { outputs }: Harvest): void {
    const kept = new Set(outputs.map(({ file }) => file));
    this.#earlier.removeWhere(({ file }) => !kept.has(file) && !body.hasRead(file));
  }

  readonly #announce: Announce = (outputs, area) => {
    const { subject, last, survey } = this.#standing;
    if (outputs.length === 0 && !area) return;
    // Once there is a file for the record, the journal is no longer asked.
    const all = last?.status === 'lost' ? [...last.outputs, ...outputs] : outputs;
    const files = all.map(({ file, state }) => [survey.places.pathOf(file), state] as const);
    const intent = { key: subject.key, project: subject.project.id, files, area };
    // A body that was left behind after an interrupt may write at any time, when the record is no longer its own.
    if (this.#lock.isHeld) this.#access.unlessItFails(() => writeIntent(subject.recordFile, intent));
  };

  #record(ending: Ending): void {
    const { subject, fingerprint, last, survey } = this.#standing;
    const { reason } = this.#difference;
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
      details: detailsOf(this.#standing),
      valueHash,
      outputsHash,
      parts: fingerprint.parts,
      files: fingerprint.files,
      outputFiles: new Set(outputs.map(({ file }) => file)),
    };
    if (valueHash !== '') survey.settle(subject.node, record);
    if (last?.outputsHash !== outputsHash && outputs.length + (last?.outputs.length ?? 0) > 0) {
      const { project, id, node } = subject;
      this.#access.journal.push(journalLine(survey.state.build, project, id, node.owner.key.name, outputs));
    }
    this.#access.unlessItFails(() => writeRecord(subject.recordFile, record, survey.places));
  }
}

/** What of a product a fresh task repeats: its value, and the warnings and errors that still stand. */
function toRepeat({ value, log }: Product): Product {
  return { value, log: log.filter(([level]) => level !== 'info') };
}
