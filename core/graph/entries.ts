import { delegates, projectDelegates, type KeyInfo, type ResolvedScope } from '../scope/scope.ts';
import type { Entry, PlacedDefinition } from './node.ts';

interface Slot {
  readonly scope: ResolvedScope;
  readonly entries: Map<string, Entry>;
  /** The slots that hold anything among its delegates. */
  delegates: Slot[] | undefined;
}

function within<V>(map: Map<string, V>, key: string, create: () => V): V {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

const newSet = (): Set<ResolvedScope> => new Set();
const newMap = (): Map<string, Slot> => new Map();

/** Tells a scope from the others of its project. */
function idOf({ configuration, task }: ResolvedScope): string {
  return task ? `${configuration?.name ?? ''}/${task.id}` : (configuration?.name ?? '');
}

/** A build's definitions, grouped by scoped key, and looked up with delegation. */
export class Entries {
  /** In the order of their first definitions. */
  readonly all: Entry[] = [];
  readonly #slots = new Map<string, Map<string, Slot>>();
  readonly #delegateIds = new Map<string, string[]>();
  readonly #byKey = new Map<string, Entry[]>();
  readonly #asked = new Map<string, Set<ResolvedScope>>();

  /** @internal */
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
    const id = idOf(scope);
    const slots = within(this.#slots, scope.project, newMap);
    let slot = slots.get(id);
    if (!slot) slots.set(id, (slot = { scope, entries: new Map(), delegates: undefined }));
    return slot;
  }

  #delegatesOf(scope: ResolvedScope): Slot[] {
    // Within each project, the order is the same for all scopes with one configuration and task.
    const ids = within(this.#delegateIds, idOf(scope), () => delegates({ ...scope, project: 'Global' }).map(idOf));
    const found: Slot[] = [];
    for (const project of projectDelegates(scope.project)) {
      const slots = this.#slots.get(project);
      for (const id of ids) {
        const slot = slots?.get(id);
        if (slot?.entries.size) found.push(slot);
      }
    }
    return found;
  }

  /** @internal One object for all equal scopes. */
  intern(scope: ResolvedScope): ResolvedScope {
    return this.#slot(scope).scope;
  }

  /** The entry that provides a key in a scope: the first among the scope's delegates, other than `except`. */
  find(scope: ResolvedScope, key: KeyInfo, except?: Entry): Entry | undefined {
    const slot = this.#slot(scope);
    slot.delegates ??= this.#delegatesOf(scope);
    for (const { entries } of slot.delegates) {
      const entry = entries.get(key.id);
      if (entry && entry !== except) return entry;
    }
    return undefined;
  }

  /** @internal Notes that a definition of another key reads a key in a scope. */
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
