import { isComputation, resolveScope, showKey, type Entry, type Node, type ScopedKey, type State } from 'tsbt';

/** One scoped key that a definition reads. */
export interface KeyDependency {
  /** The key in the scope in which it is asked for. */
  readonly asked: ScopedKey;
  /** The definition that provides it, after delegation. */
  readonly node: Node;
}

/** A scoped key as it is shown. */
export const labelOf = ({ scope, key }: ScopedKey): string => showKey(scope, key);

/** The scoped keys that a definition reads, itself or through its earlier definitions and the tasks that it lists. */
export function keyDependencies(state: State, start: Node): KeyDependency[] {
  const found = new Map<string, KeyDependency>();
  const parts = new Set([start]);
  const add = (reader: Node, node: Node, written: unknown): void => {
    if (node.parent || (node.owner.key.id === start.owner.key.id && node.label === start.label))
      return void parts.add(node);
    const recipe = isComputation(written) ? written.recipe : reader.recipe;
    const isNamed = recipe.type === 'key' || recipe.type === 'optional';
    const scope = isNamed ? resolveScope(state.build, recipe.scope, reader.owner.context) : node.owner.scope;
    const asked = { scope, key: node.owner.key };
    found.set(`${labelOf(asked)} ${node.label}`, { asked, node });
  };
  for (const part of parts) {
    const { recipe, inputs, value } = part;
    for (const [name, input] of Object.entries(inputs))
      add(part, input, 'inputs' in recipe ? recipe.inputs[name] : undefined);
    for (const item of recipe.type === 'constant' && Array.isArray(value) ? value : []) {
      if (isComputation(item) && item.recipe.type === 'bound') add(part, state.nodeOf(item), item.recipe.task);
    }
  }
  return [...found.values()];
}

/** For each scoped key that is read, the entries that read it, by label. */
export function readersByLabel(state: State, by: 'asked' | 'provided' = 'provided'): Map<string, Entry[]> {
  const readers = new Map<string, Entry[]>();
  for (const entry of state.build.graph.entries.all) {
    const dependencies = keyDependencies(state, state.build.graph.nodeOf(entry));
    for (const label of new Set(
      dependencies.map(({ asked, node }) => (by === 'asked' ? labelOf(asked) : node.label)),
    )) {
      const list = readers.get(label) ?? [];
      readers.set(label, list);
      list.push(entry);
    }
  }
  return readers;
}
