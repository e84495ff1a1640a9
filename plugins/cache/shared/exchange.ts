import { inputsOf, walk, type Node, type RunningTask } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { nameOf, takeFingerprint } from '../fingerprint/fingerprint.ts';
import { detailsOf, type Standing } from '../reason/difference.ts';
import { readRecord } from '../record/record-file.ts';
import { entryOf, readEntries } from '../store/entry.ts';
import type { StoreAccess } from '../store/store-access.ts';
import { cacheOptionsOf, lastRunOf, placeOf, subjectOf } from '../subject.ts';
import type { Survey } from '../survey.ts';
import type { CacheExchange, Delegate } from './delegation.ts';

/** A cached task that has begun. */
interface Begun {
  readonly task: RunningTask;
  readonly standing: () => Standing;
}

function labelOf(part: string): string {
  const [, kind, name] = /^(\w+) ?(.*)$/s.exec(part) ?? [];
  if (kind === 'tsbt') return 'tsbt itself';
  if (kind === 'body') return "the task's code";
  if (kind === 'module') return `the code in ${name}`;
  return kind === 'enclosing' ? `the input ${name} of the task around it` : `the ${part}`;
}

/** One run's {@link CacheExchange}. */
export class Exchange implements CacheExchange {
  delegate: Delegate | undefined;
  readonly #survey: Survey;
  readonly #access: StoreAccess;
  readonly #begun = new Map<Node, Begun>();
  /** For a cached task that has ended, a hash of its result and of all that led to it. */
  readonly #histories = new Map<Node, string>();
  readonly #nearest = new Map<Node, readonly Node[]>();
  readonly #shares = new Map<Node, Promise<string | undefined>>();
  readonly #sharesBehind = new Map<Node, Promise<unknown>>();

  constructor(survey: Survey, access: StoreAccess) {
    this.#survey = survey;
    this.#access = access;
  }

  /** Notes a cached task as it begins. */
  note(task: RunningTask, standing: () => Standing): void {
    this.#begun.set(task.node, { task, standing });
  }

  readonly portableText = (text: string): string => this.#survey.places.portableText(text);
  readonly localText = (text: string): string => this.#survey.places.localText(text);

  idOf(node: Node): string {
    return placeOf(this.#survey.state.build, node);
  }

  /** What has to end before a node can start: its inputs, and those of the dynamic tasks that chose it. */
  #before(node: Node): Node[] {
    const nodes = inputsOf(node);
    for (let child = node; child.parent; child = child.parent) {
      if (this.#survey.evaluation.continuationOf(child.parent) === child) nodes.push(...inputsOf(child.parent));
    }
    return nodes;
  }

  /** The cached tasks that a node waits for, with no other cached task between. */
  #nearestTo(start: Node): readonly Node[] {
    const known = this.#nearest.get(start);
    if (known) return known;
    const { evaluation, settled } = this.#survey;
    const found: Node[] = [];
    const isTask = ({ kind }: Node): boolean => kind !== 'setting';
    const partsOf = (node: Node): Node[] =>
      cacheOptionsOf(node) ? [] : [...inputsOf(node), evaluation.continuationOf(node) ?? []].flat().filter(isTask);
    walk(this.#before(start).filter(isTask), partsOf, { leave: (node) => settled.has(node) && found.push(node) });
    this.#nearest.set(start, found);
    return found;
  }

  #nameOf({ subject, fingerprint }: Standing): string {
    return nameOf(subject, fingerprint, this.#survey.places);
  }

  #historyOf(start: Node): string {
    const leave = (node: Node): void => {
      const standing = this.#begun.get(node)?.standing();
      const { valueHash, outputsHash } = this.#survey.settled.get(node) ?? {};
      const earlier = this.#nearestTo(node).map((each) => this.#histories.get(each));
      const all = [standing && this.#nameOf(standing), valueHash, outputsHash, ...earlier.sort()];
      this.#histories.set(node, hashText(all.join()));
    };
    const done = { has: (node: Node) => this.#histories.has(node), add() {} };
    walk([start], (node) => this.#nearestTo(node), { leave, done });
    return this.#histories.get(start) ?? '';
  }

  #standingOf(node: Node): Standing {
    const survey = this.#survey;
    const subject = subjectOf(survey.state.build, survey.places, node);
    const inputs = Object.entries(node.inputs).map(([name, input]) => [name, survey.evaluation.valueFor(input)]);
    const values = Object.fromEntries(inputs);
    const last = lastRunOf(survey.state.build, subject, survey.places);
    return { subject, values, survey, last, fingerprint: takeFingerprint(subject, values, survey, last) };
  }

  fingerprintOf(node: Node): Map<string, string> {
    const { places, state } = this.#survey;
    const standing = this.#begun.get(node)?.standing() ?? this.#standingOf(node);
    const { parts, files } = standing.fingerprint;
    const { options } = standing.subject;
    const hashes = new Map<string, string>();
    // What says most to a reader comes first: a file or a variable, rather than the input that it is a part of.
    for (const [file, hash] of files) hashes.set(places.pathOf(file), hash);
    for (const [detail, hash] of Object.entries(detailsOf(standing))) {
      const [input = '', kind, name] = detail.split('\0');
      if (kind === 'variable' && !options.narrow?.[input]) hashes.set(`the variable ${name}`, hash.slice(0, 6));
    }
    for (const earlier of this.#nearestTo(node).toSorted((a, b) => (this.idOf(a) < this.idOf(b) ? -1 : 1))) {
      const isRoot = earlier.owner.scope.project === state.build.rootProject.id;
      const label = `what went into ${isRoot ? earlier.label.replace(/^[^/]*\//, '') : earlier.label}`;
      hashes.set(label, (hashes.get(label) ?? '') + this.#historyOf(earlier));
    }
    for (const [part, hash] of parts) hashes.set(labelOf(part), hashText(hash));
    return hashes.set('the whole fingerprint', this.#nameOf(standing));
  }

  async #share(node: Node): Promise<string | undefined> {
    const { places, settled } = this.#survey;
    const [shared, begun] = [await this.#access.shared, this.#begun.get(node)];
    if (!shared || !begun || !settled.has(node)) return undefined;
    const standing = begun.standing();
    const record = readRecord(standing.subject.recordFile, places);
    if (!record?.product) return undefined;
    const { outputs, product, valueHash, entryId } = record;
    const name = this.#nameOf(standing);
    const sent = await shared.arrivalOf(name);
    if (sent !== undefined) return sent;
    // The record has all but the less important part of the log.
    const entry =
      (await readEntries(this.#access.store, name)).find(({ id }) => id === entryId) ??
      entryOf(record, { product, valueHash, hasInfo: false }, places);
    return shared.ensure(begun.task, standing, { name, entry, outputs });
  }

  share(node: Node): Promise<string | undefined> {
    const sharing = this.#shares.get(node) ?? this.#share(node);
    this.#shares.set(node, sharing);
    return sharing;
  }

  async shareInputs(node: Node): Promise<void> {
    // Leaving the caller's stack keeps a long chain of tasks from overflowing it.
    await Promise.resolve();
    const shareAll = (earlier: Node): Promise<unknown> => {
      const sharing = this.#sharesBehind.get(earlier) ?? Promise.all([this.share(earlier), this.shareInputs(earlier)]);
      this.#sharesBehind.set(earlier, sharing);
      return sharing;
    };
    await Promise.all(this.#nearestTo(node).map(shareAll));
  }
}
