import { delegates, type KeyInfo, type ResolvedScope } from '../scope/scope.ts';
import type { Entry, PlacedDefinition } from './node.ts';

interface Slot {
  readonly scope: ResolvedScope;
  readonly entries: Map<string, Entry>;
  /** The slots that hold anything among its delegates. */
  delegates?: Slot[];
}

function within<V>(map: Map<string, V>, key: string, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

const newSet = (): Set<ResolvedScope> => new Set();
const newMap = <V>(): Map<string, V> => new Map();

/** A build's definitions, grouped by scoped key, and looked up with delegation. */
export class Entries {
  /** In the order of their first definitions. */
  readonly all: Entry[] = [];
  readonly #slots = new Map<string, Map<string, Map<string, Slot>>>();
  readonly #byKey = new Map<string, Entry[]>();
  readonly #asked = new Map<string, Set<ResolvedScope>>();

  constructor(definitions: Iterable<PlacedDefinition>) {
    for (const placed of definitions) {
      const { scope, entries } = this.#slot(placed.scope);
      const { key } = placed;
      let entry = entries.get(key.id);
      if (!entry) {
        entries.set(key.id, (entry = { scope, key, definitions: [], nodes: [], isRead: false }));
        this.all.push(entry);
        within(this.#byKey, key.id, () => []).push(entry);
      }
      entry.definitions.push(placed);
    }
  }

  #slot(scope: ResolvedScope): Slot {
    const byConfiguration = within(this.#slots, scope.project, newMap<Map<string, Slot>>);
    const byTask = within(byConfiguration, scope.configuration?.name ?? '', newMap<Slot>);
    let slot = byTask.get(scope.task?.id ?? '');
    if (!slot) byTask.set(scope.task?.id ?? '', (slot = { scope, entries: new Map() }));
    return slot;
  }

  #existingSlot({ project, configuration, task }: ResolvedScope): Slot | undefined {
    return this.#slots
      .get(project)
      ?.get(configuration?.name ?? '')
      ?.get(task?.id ?? '');
  }

  /** One object for all equal scopes. */
  intern(scope: ResolvedScope): ResolvedScope {
    return this.#slot(scope).scope;
  }

  /** The entry that provides a key in a scope: the first among the scope's delegates, other than `except`. */
  find(scope: ResolvedScope, key: KeyInfo, except?: Entry): Entry | undefined {
    const slot = this.#slot(scope);
    slot.delegates ??= delegates(scope)
      .flatMap((each) => this.#existingSlot(each) ?? [])
      .filter(({ entries }) => entries.size > 0);
    for (const { entries } of slot.delegates) {
      const entry = entries.get(key.id);
      if (entry && entry !== except) return entry;
    }
    return undefined;
  }

  /** Notes that a definition of another key reads a key in a scope. */
  noteAsked(scope: ResolvedScope, key: KeyInfo): void {
    within(this.#asked, key.id, newSet).add(this.intern(scope));
  }

  /** The scopes in which definitions of other keys read a key, before delegation. */
  askedIn(key: KeyInfo): ResolvedScope[] {
    return [...(this.#asked.get(key.id) ?? [])];
  }

  /** A key's entries in every scope. */
  of(key: KeyInfo): readonly Entry[] {
    return this.#byKey.get(key.id) ?? [];
  }

  /** Every key that is defined in some scope. */
  keys(): KeyInfo[] {
    return [...this.#byKey.values()].flatMap(([first]) => first?.key ?? []);
  }
}
