import { isParser, partsOf, type AnyInput, type Computation, type Recipe } from '../definition/recipe.ts';
import { blame, type BuildError } from '../error/build-error.ts';
import type { KeyInfo, ResolvedScope } from '../scope/scope.ts';
import type { Entries } from './entries.ts';
import { kindClash, likelyMeant, undefinedReference, wrongKind } from './graph-errors.ts';
import { Node, type Entry, type ScopedKey } from './node.ts';
import { filterScopes, resolveScope, type ProjectIndex } from './scopes.ts';

/** What linking needs of the build. */
export interface LinkSite extends ProjectIndex {
  /** The folder that positions in messages are relative to. */
  readonly cwd: string;
  /** Says which inactive plugin would define a key, if one would. */
  explainAbsence(wanted: ScopedKey): string | undefined;
}

/** A definition's place among those of its scoped key, where that key means the one before. */
interface Place {
  readonly entry: Entry;
  readonly index: number;
}

const mentionedKeys = new WeakMap<AnyInput, ReadonlySet<string>>();

/** The ids of the keys that a computation names. One computation is linked in many projects, so this is worked out once. */
export function keysIn(input: AnyInput): ReadonlySet<string> {
  // Tasks with no key can make a long chain, so the parts come first, with no recursion.
  const pending = [input];
  for (let top = pending.at(-1); top && !mentionedKeys.has(input); top = pending.at(-1)) {
    const parts = isParser(top) || mentionedKeys.has(top) ? [] : partsOf(top.recipe);
    const unknown = parts.filter((part) => !mentionedKeys.has(part));
    for (const part of unknown) pending.push(part);
    if (unknown.length > 0) continue;
    pending.pop();
    if (mentionedKeys.has(top)) continue;
    const own = !isParser(top) && 'key' in top.recipe ? [top.recipe.key.id] : undefined;
    mentionedKeys.set(top, new Set(own ?? parts.flatMap((part) => [...mentionedKeys.get(part)!])));
  }
  return mentionedKeys.get(input)!;
}

/** Turns computations into nodes, resolving each key that they read to the definition that provides it. */
export class Linker {
  /** Each trigger, and what runs when it has succeeded. */
  readonly triggers = new Map<Node, Node[]>();
  /** Each key that is defined or read, by id. */
  readonly keys = new Map<string, KeyInfo>();
  readonly #entries: Entries;
  readonly #site: LinkSite;
  readonly #shared = new WeakMap<Computation, Map<ResolvedScope, Node>>();
  readonly #bound = new WeakMap<Recipe, Node>();
  #pending: { readonly node: Node; readonly place: Place | undefined }[] = [];
  #errors: BuildError[] = [];

  constructor(entries: Entries, site: LinkSite) {
    this.#entries = entries;
    this.#site = site;
  }

  /** The node of one definition of an entry; by default, of the last. */
  definitionNode(entry: Entry, index = entry.definitions.length - 1): Node {
    const known = entry.nodes[index];
    if (known) return known;
    const placed = entry.definitions[index]!;
    this.#noteKey(placed.key);
    const node = new Node(placed.key.kind, placed.definition.computation.recipe, placed, undefined, String(index));
    entry.nodes[index] = node;
    this.#pending.push({ node, place: { entry, index } });
    return node;
  }

  /** The node of something that `reader` reads under a name, or `undefined` if that is an undefined key. */
  inputNode(input: AnyInput, reader: Node, name: string, place?: Place): Node | undefined {
    const { owner } = reader;
    if (input.kind === 'parser') return new Node('input', { type: 'parser', parser: input }, owner, reader, name);
    const { recipe } = input;
    if (recipe.type === 'bound') return this.#bound.get(recipe) ?? this.inputNode(recipe.task, reader, name);
    if (recipe.type === 'key') {
      const scope = resolveScope(this.#site, recipe.scope, owner.context);
      return (
        this.#keyNode(scope, recipe.key, place) ?? this.#reportUndefined(reader, { scope, key: recipe.key }, place)
      );
    }
    // One computation in one scope runs once, whoever reads it, unless its meaning depends on who does.
    const isShared = !place || !keysIn(input).has(owner.key.id);
    const context = this.#entries.intern(owner.context);
    const known = isShared ? this.#shared.get(input)?.get(context) : undefined;
    if (known) return known;
    const node = new Node(input.kind, recipe, owner, reader, name);
    if (isShared) this.#shared.set(input, (this.#shared.get(input) ?? new Map()).set(context, node));
    this.#pending.push({ node, place });
    return node;
  }

  /** Makes a `bound` recipe stand for a node wherever it is read. */
  bind(recipe: Recipe, node: Node): void {
    this.#bound.set(recipe, node);
  }

  /** Links every node made since the last call, and gives those and what went wrong. */
  finish(): { nodes: Node[]; errors: BuildError[] } {
    for (const { node, place } of this.#pending) {
      try {
        this.#link(node, place);
      } catch (error) {
        this.#report(node, blame(node.label, error, node.owner.definition.position));
      }
    }
    const finished = { nodes: this.#pending.map(({ node }) => node), errors: this.#errors };
    this.#pending = [];
    this.#errors = [];
    return finished;
  }

  #report(node: Node, error: BuildError): undefined {
    node.isBroken = true;
    this.#errors.push(error);
    return undefined;
  }

  #reportUndefined(reader: Node, wanted: ScopedKey, place: Place | undefined): undefined {
    const isOwnKey = place !== undefined && this.#entries.find(wanted.scope, wanted.key) === place.entry;
    const hint = this.#site.explainAbsence(wanted) ?? likelyMeant(this.#entries, wanted, place?.entry);
    return this.#report(reader, undefinedReference(reader, wanted, isOwnKey, hint));
  }

  #noteKey(key: KeyInfo): void {
    const known = this.keys.get(key.id);
    if (!known) this.keys.set(key.id, key);
    else if (known.kind !== key.kind) this.#errors.push(kindClash(known, key, this.#site.cwd));
  }

  #keyNode(scope: ResolvedScope, key: KeyInfo, place: Place | undefined): Node | undefined {
    this.#noteKey(key);
    if (place && place.entry.key.id !== key.id) this.#entries.noteAsked(scope, key);
    let entry = this.#entries.find(scope, key);
    if (entry && entry === place?.entry) {
      if (place.index > 0) return this.definitionNode(entry, place.index - 1);
      entry = this.#entries.find(scope, key, entry);
    }
    if (!entry) return undefined;
    entry.isRead = true;
    return this.definitionNode(entry);
  }

  #link(node: Node, place: Place | undefined): void {
    const { recipe, owner } = node;
    if (recipe.type === 'constant' || recipe.type === 'env') return;
    const inputs: Record<string, Node> = {};
    const add = (name: string, input: Node | undefined): void => {
      if (!input) return;
      const error = wrongKind(node, input);
      if (error) this.#report(node, error);
      else inputs[name] = input;
    };
    if (recipe.type === 'optional') {
      add('value', this.#keyNode(resolveScope(this.#site, recipe.scope, owner.context), recipe.key, place));
    } else if (recipe.type === 'all') {
      const seen = new Map<string, Node[]>();
      let count = 0;
      for (const scope of filterScopes(this.#site, recipe.scope, recipe.filter, owner.context)) {
        const input = this.#keyNode(scope, recipe.key, place);
        const earlier = seen.get(scope.project) ?? [];
        // A dependency that is reached in two configurations may have one definition for both.
        if (!input || (earlier.includes(input) && !recipe.filter.configurations)) continue;
        seen.set(scope.project, [...earlier, input]);
        add(String(count++), input);
      }
    } else if (recipe.type === 'triggered') {
      add('task', this.inputNode(recipe.task, node, 'task', place));
      const triggered = place ? this.definitionNode(place.entry) : node;
      for (const [index, each] of recipe.triggers.entries()) {
        const trigger = this.inputNode(each, node, `trigger${index}`, place);
        if (trigger && place) this.triggers.set(trigger, [...(this.triggers.get(trigger) ?? []), triggered]);
      }
    } else if ('inputs' in recipe) {
      for (const name in recipe.inputs) add(name, this.inputNode(recipe.inputs[name]!, node, name, place));
    }
    node.inputs = inputs;
  }
}
