import { isAbsolute, resolve } from 'node:path';
import { BuildError, inputsOf, isRecord, type AnyValues, type Node } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import { cacheSalt } from '../keys.ts';
import { isRecordFile } from '../record/record-file.ts';
import type { RunRecord } from '../record/record.ts';
import type { Subject } from '../subject.ts';
import type { Survey } from '../survey.ts';
import { definitionsUsing, identityOfTsbt } from './code.ts';
import { passedOn, sourcesOf } from './input-sources.ts';
import type { Places } from './places.ts';
import { encodeValue, NotPlainData } from './value-encoding.ts';

/** All that a task's result depends on, as far as that is known before it runs. */
export interface Fingerprint {
  /** Hashes, each under a word for its kind and a name: `input sources`, `module tsbt.config.ts`, `library zod`. */
  readonly parts: Map<string, string>;
  /** The state of each file. */
  readonly files: Map<TrackedFile, string>;
  /** The `files()` nodes that those come from. */
  readonly listings: Node[];
  /** Files that `files()` found, but that do not count, being what the task itself wrote. */
  readonly ownOutputs: Set<TrackedFile>;
  /** An input that asks to be cached where the cache is off, so that nothing is known of its outputs. */
  untracked?: Node;
}

const frozenHashes = new WeakMap<object, { readonly places: Places; readonly hash: string }>();

/** A hash of plain data that is the same in every checkout. A frozen object is taken never to change. */
export function hashValue(value: unknown, places: Places): string {
  const isFrozen = typeof value === 'object' && value !== null && Object.isFrozen(value);
  const known = isFrozen ? frozenHashes.get(value) : undefined;
  if (known?.places === places) return known.hash;
  const hash = hashText(JSON.stringify(encodeValue(value, places, 'compare')));
  if (isFrozen) frozenHashes.set(value, { places, hash });
  return hash;
}

const settingHashes = new WeakMap<Node, { readonly places: Places; readonly hash: string }>();

function hashOfNode(node: Node, survey: Survey): string {
  const { places, evaluation, valueHashes } = survey;
  if (node.kind === 'setting') {
    const known = settingHashes.get(node);
    const hash = known?.places === places ? known.hash : hashValue(node.value, places);
    if (known?.hash !== hash) settingHashes.set(node, { places, hash });
    return hash;
  }
  const known = survey.settled.get(node)?.valueHash ?? valueHashes.get(node);
  if (known) return known;
  const inner = passedOn(node, evaluation);
  if (inner) return hashOfNode(inner, survey);
  const hash =
    node.recipe.type === 'all'
      ? hashText(
          inputsOf(node)
            .map((each) => hashOfNode(each, survey))
            .join(),
        )
      : hashValue(evaluation.valueFor(node), places);
  valueHashes.set(node, hash);
  return hash;
}

const bodyHashes = new WeakMap<object, string>();

function addCode({ parts }: Fingerprint, { node, position, isBuiltIn }: Subject, survey: Survey): void {
  const { places, state } = survey;
  parts.set('tsbt', identityOfTsbt());
  const salt = state.build.graph.find({ project: 'Global' }, cacheSalt.info)?.value;
  if (salt) parts.set('input cacheSalt', hashText(String(salt)));
  if (isBuiltIn) return;
  const { recipe, owner } = node;
  const addModules = (modules: ReadonlyMap<string, string>): void => {
    for (const [file, hash] of modules) parts.set(`module ${places.portablePath(file)}`, hash);
  };
  for (const file of new Set([position.file, owner.definition.position.file].filter(isAbsolute))) {
    const { modules, libraries } = survey.codeOf(file);
    addModules(modules);
    for (const [name, hash] of libraries) parts.set(`library ${name}`, hash);
    if (owner.origin === 'build') addModules(definitionsUsing(state.build, file));
  }
  // One module may choose between several bodies, and the text of a `set` command is no module.
  if (recipe.type !== 'task') return;
  if (!bodyHashes.has(recipe)) bodyHashes.set(recipe, hashText(places.portableText(String(recipe.body))));
  parts.set('body', bodyHashes.get(recipe) ?? '');
}

const hashNames = (files: readonly TrackedFile[], places: Places): string =>
  files.length === 0 ? '' : hashText(files.map((file) => places.pathOf(file)).join('\0'));

/** The files that each node gave last, which are nearly always those that it gives next. */
const lists = new WeakMap<Node, { readonly places: Places; readonly files: TrackedFile[]; readonly hash: string }>();

/** A text that is made of hashes, or a hash of it if it is long. */
const shorten = (text: string): string => (text.length > 80 ? hashText(text) : text);

/** Takes one fingerprint. */
class Taker {
  readonly fingerprint: Fingerprint = { parts: new Map(), files: new Map(), listings: [], ownOutputs: new Set() };
  readonly #subject: Subject;
  readonly #survey: Survey;
  readonly #last: RunRecord | undefined;

  constructor(subject: Subject, survey: Survey, last: RunRecord | undefined) {
    this.#subject = subject;
    this.#survey = survey;
    this.#last = last;
  }

  /** Adds files, and gives a hash of their names. `origin` is the node that gives them. */
  #addFiles(paths: readonly string[], origin: Node): string {
    if (paths.length === 0) return '';
    const { places } = this.#survey;
    let list = lists.get(origin);
    const isSame = (files: readonly TrackedFile[]): boolean =>
      files.length === paths.length && files.every(({ path }, index) => path === paths[index]);
    if (list?.places !== places || !isSame(list.files)) {
      const files = paths.filter((path) => !isRecordFile(path)).map(trackedFile);
      lists.set(origin, (list = { places, files, hash: hashNames(files, places) }));
    }
    const { files, ownOutputs } = this.fingerprint;
    for (const file of list.files) {
      if (this.#last?.outputFiles.has(file)) ownOutputs.add(file);
      else files.set(file, this.#survey.inputStateOf(file));
    }
    return ownOutputs.size === 0
      ? list.hash
      : hashNames(
          list.files.filter((file) => !ownOutputs.has(file)),
          places,
        );
  }

  /** A text that stands for all of an input: its value, the names of its files and the outputs of its cached tasks. */
  whole(input: Node): string {
    const { evaluation, settled } = this.#survey;
    const { listings, cached } = sourcesOf(input, evaluation);
    let inner = input;
    for (let next: Node | undefined = input; next; next = passedOn(next, evaluation)) inner = next;
    let text = inner.recipe.type === 'files' ? '' : hashOfNode(inner, this.#survey);
    for (const listing of listings) {
      const paths = evaluation.valueFor(listing);
      this.fingerprint.listings.push(listing);
      text += `\n${Array.isArray(paths) ? this.#addFiles(paths, listing) : ''}`;
    }
    for (const node of cached) {
      // One that failed has no value, and can only have been read through `result`.
      if (!settled.has(node)) this.fingerprint.untracked ??= node;
      text += `\n${settled.get(node)?.outputsHash}`;
    }
    return text;
  }

  /** A text that stands for the part of an input that the task has narrowed it to. */
  narrowed(name: string, contribution: unknown): string {
    const { value, files = [], ...others } = isRecord(contribution) ? contribution : { isWrong: true };
    if (Object.keys(others).length > 0 || !Array.isArray(files) || files.some((path) => typeof path !== 'string')) {
      throw new BuildError(`cache.narrow.${name} must return { value?, files? }, where files is a list of paths.`, {
        position: this.#subject.position,
      });
    }
    const { directory } = this.#subject.project;
    const paths = files.map((path: string) => (isAbsolute(path) ? path : resolve(directory, path)));
    return `${value === undefined ? '' : hashValue(value, this.#survey.places)}\n${this.#addFiles(paths, this.#subject.node.inputs[name]!)}`;
  }

  /** Adds what the dynamic tasks that chose this one read: its body may have that from a closure. */
  addEnclosing(): void {
    for (let node = this.#subject.node.parent; node; node = node.parent) {
      if (node.recipe.type !== 'dynamic' || !this.#survey.evaluation.continuationOf(node)) continue;
      for (const [name, input] of Object.entries(node.inputs)) {
        const part = `enclosing ${name}`;
        const { parts } = this.fingerprint;
        try {
          parts.set(part, hashText((parts.get(part) ?? '') + this.whole(input)));
        } catch (error) {
          // A dynamic task often reads a list of tasks, which has no hash, and the task cannot narrow it.
          if (!(error instanceof NotPlainData)) throw error;
        }
      }
    }
  }
}

/**
 * The fingerprint of a task whose inputs have ended. An input that `values` lacks, which happens in a prediction, is
 * taken to be as it was at the last run.
 */
export function takeFingerprint(subject: Subject, values: AnyValues, survey: Survey, last?: RunRecord): Fingerprint {
  const { node, options, position } = subject;
  const taker = new Taker(subject, survey, last);
  const { fingerprint } = taker;
  addCode(fingerprint, subject, survey);
  for (const name in node.inputs) {
    const narrow = options.narrow?.[name];
    const part = `input ${name}`;
    try {
      if (!(name in values)) fingerprint.parts.set(part, last?.parts.get(part) ?? 'unknown');
      else if (narrow) fingerprint.parts.set(part, shorten(taker.narrowed(name, narrow(values[name], values))));
      else fingerprint.parts.set(part, shorten(taker.whole(node.inputs[name]!)));
    } catch (error) {
      if (!(error instanceof NotPlainData)) throw error;
      throw new BuildError(`The input ${name} cannot be fingerprinted: ${name}${error.way} is ${error.found}.`, {
        position,
        hint: `Say what of it matters, with cache: { narrow: { ${name}: (${name}) => ({ value: … }) } }.`,
      });
    }
  }
  if (!subject.isBuiltIn) taker.addEnclosing();
  return fingerprint;
}

/** The name under which a store keeps the results for a fingerprint. */
export function nameOf(subject: Subject, { parts, files }: Fingerprint, places: Places): string {
  const lines = [...parts].map(([name, hash]) => `${name}\0${hash}`);
  for (const [file, state] of files) lines.push(`file ${places.pathOf(file)}\0${state}`);
  return hashText(`${subject.id}\n${lines.sort().join('\n')}`);
}
