import { delegates, showKey, shownValue, showPosition, showValue, walk, inputsOf } from 'tsbt';
import type { Node, PlacedDefinition, Position, State, Target } from 'tsbt';
import { keyDependencies, labelOf, readersByLabel } from './dependencies.ts';

/** One definition of a scoped key. */
export interface DefinitionFacts extends Position {
  readonly key: string;
  readonly operation: string;
  /** A plugin's name, or `kernel`, `global`, `build` or `session`. */
  readonly origin: string;
  readonly isPlugin: boolean;
}

/** What `inspect` says of a key. */
export interface Details {
  readonly key: string;
  readonly kind: Node['kind'];
  readonly value?: unknown;
  readonly description: string;
  readonly providedBy: string;
  readonly definedAt: readonly DefinitionFacts[];
  readonly dependencies: readonly string[];
  readonly reverseDependencies: readonly string[];
  readonly delegates: readonly string[];
  readonly related: readonly string[];
}

/** The facts of a definition. */
export function factsOf(placed: PlacedDefinition): DefinitionFacts {
  const { origin, definition } = placed;
  const isPlugin = typeof origin !== 'string';
  return {
    key: labelOf(placed),
    ...definition.position,
    operation: definition.operation,
    origin: isPlugin ? origin.name : origin,
    isPlugin,
  };
}

const origins: Readonly<Record<string, string>> = {
  kernel: 'the kernel',
  global: 'global settings',
  build: 'the build',
  session: 'a set command',
};

/** A definition as a row: where it is, what it does, and whose it is. */
export function describeDefinition(facts: DefinitionFacts, cwd: string): string {
  return `${showPosition(facts, cwd)}  ${facts.operation} by ${facts.isPlugin ? `plugin ${facts.origin}` : origins[facts.origin]}`;
}

/** The definitions that make up a node's value, first to last: those that it goes on from may lie in wider scopes. */
function contributors(node: Node): PlacedDefinition[] {
  const { id } = node.owner.key;
  const isPart = (reader: Node, input: Node): boolean =>
    input.owner.key.id === id &&
    reader.recipe.type !== 'all' &&
    (input.parent !== undefined ||
      delegates(reader.owner.scope).some((scope) => showKey(scope, input.owner.key) === input.label));
  const found: PlacedDefinition[] = [];
  walk([node], (reader) => inputsOf(reader).filter((input) => isPart(reader, input)), {
    leave: (part) => void (part.parent || found.push(part.owner)),
  });
  return found;
}

const sorted = (labels: readonly string[]): string[] => [...new Set(labels)].sort();

/** The details of a key. With `actual`, dependencies are given after delegation. */
export function detailsOf(state: State, { label, node, scope, key }: Target, actual: boolean): Details {
  const readers = readersByLabel(state, actual ? 'provided' : 'asked');
  // A definition is also read by whatever asks in a narrower scope and is handed on to it.
  const indirect = !actual && node.label === label ? (readersByLabel(state).get(label) ?? []) : [];
  return {
    key: label,
    kind: key.kind,
    ...(key.kind === 'setting' && { value: shownValue(key, node.value) }),
    description: key.description,
    providedBy: node.label,
    definedAt: contributors(node).map(factsOf),
    dependencies: sorted(keyDependencies(state, node).map((each) => (actual ? each.node.label : labelOf(each.asked)))),
    reverseDependencies: sorted([...(readers.get(actual ? node.label : label) ?? []), ...indirect].map(labelOf)),
    delegates: delegates(scope).map((each) => showKey(each, key)),
    related: state.build.graph.entries
      .of(key)
      .toSorted((a, b) => Number(b.scope.project === scope.project) - Number(a.scope.project === scope.project))
      .map(labelOf)
      .filter((other) => other !== node.label),
  };
}

const longestList = 20;

/** Details for people. */
export function describeDetails(details: Details, cwd: string): string {
  const { key, kind, value, providedBy } = details;
  const section = (heading: string, lines: readonly string[], most = Infinity): string[] => {
    const shown =
      lines.length > most + 1
        ? [...lines.slice(0, most), `... and ${lines.length - most} more (--json lists all)`]
        : lines;
    return [`${heading}:`, ...(shown.length > 0 ? shown : ['(none)']).map((line) => `  ${line}`)];
  };
  const text = showValue(value, cwd);
  const title = {
    setting: `Setting: ${key} =${/^\* |\n/.test(text) ? `\n${text.replace(/^/gm, '  ')}` : ` ${text}`}`,
    task: `Task: ${key}`,
    input: `Input task: ${key}`,
  };
  return [
    title[kind],
    ...section('Description', details.description ? details.description.split('\n') : []),
    ...section('Provided by', [providedBy]),
    ...section(
      'Defined at',
      details.definedAt.map(
        (each) => describeDefinition(each, cwd) + (each.key === providedBy ? '' : `, in ${each.key}`),
      ),
    ),
    ...section('Dependencies', details.dependencies),
    ...section('Reverse dependencies', details.reverseDependencies, longestList),
    ...section('Delegates', details.delegates),
    ...section('Related', details.related, longestList),
  ].join('\n');
}
