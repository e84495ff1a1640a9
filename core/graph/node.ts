import type { Definition } from '../definition/definition.ts';
import type { Recipe } from '../definition/recipe.ts';
import type { Plugin } from '../plugin/plugin.ts';
import { showKey, type KeyInfo, type ResolvedScope } from '../scope/scope.ts';

/** A key in a scope. */
export interface ScopedKey {
  readonly scope: ResolvedScope;
  readonly key: KeyInfo;
}

/** Who contributed a definition. `global` is the user's global settings, and `session` a `set` command. */
export type Origin = Plugin | 'kernel' | 'global' | 'build' | 'session';

/** A definition in its place in a build. */
export interface PlacedDefinition extends ScopedKey {
  readonly definition: Definition;
  /** Where it is written, which is where the unset axes of its inputs come from. */
  readonly context: ResolvedScope;
  readonly origin: Origin;
}

/** All the definitions of one scoped key. */
export interface Entry extends ScopedKey {
  /** In the order in which they apply. */
  readonly definitions: PlacedDefinition[];
  /** The node of each definition that has not been replaced, by the same index. The last is the key's own. */
  readonly nodes: (Node | undefined)[];
  /** Whether a definition of another scoped key reads it. */
  isRead: boolean;
}

const noInputs = {};

/** A computation in a scope, linked to its inputs. */
export class Node {
  readonly kind: 'setting' | 'task' | 'input';
  readonly recipe: Recipe;
  /** The definition that it is, or is a part of. */
  readonly owner: PlacedDefinition;
  /** Its inputs, by the names that its recipe gives them. Only the graph writes this and the next three. */
  inputs: Readonly<Record<string, Node>> = noInputs;
  /** A setting's value. */
  value: unknown;
  /** Whether the graph has checked it, and whether it or an input turned out to have a mistake. */
  isSettled = false;
  isBroken = false;
  /** The node that it is a part of, unless it is a whole definition. */
  readonly parent: Node | undefined;
  /** @internal How many dynamic tasks it is within, counting itself. */
  readonly dynamicDepth: number;
  readonly #name: string;
  #label: string | undefined;
  #id: string | undefined;

  /** @internal `name` tells it from the other parts of `parent`, or from the other definitions of its key. */
  constructor(kind: Node['kind'], recipe: Recipe, owner: PlacedDefinition, parent: Node | undefined, name: string) {
    this.kind = kind;
    this.recipe = recipe;
    this.owner = owner;
    this.parent = parent;
    this.dynamicDepth = (parent?.dynamicDepth ?? 0) + (recipe.type === 'dynamic' ? 1 : 0);
    this.#name = name;
  }

  /** The scoped key that it belongs to, as shown: `app/Compile/compile`. */
  get label(): string {
    return (this.#label ??= showKey(this.owner.scope, this.owner.key));
  }

  /** Unique in the build, apart from arguments, and the same in every load of the same definitions. */
  get id(): string {
    // Along a chain of dynamic tasks they grow too long to keep.
    return this.dynamicDepth > 1 ? this.#findId() : (this.#id ??= this.#findId());
  }

  #findId(): string {
    const names = [this.#name];
    let { owner } = this;
    for (let above = this.parent; above; above = above.parent) {
      names.push(above.#name);
      ({ owner } = above);
    }
    const { scope, key } = owner;
    return [scope.project, scope.configuration?.name, scope.task?.id, key.id, names.reverse().join('>')].join('/');
  }

  /** The same computation as a plain task with other inputs. */
  withInputs(inputs: Node['inputs']): Node {
    return Object.assign(new Node('task', this.recipe, this.owner, this.parent, this.#name), { inputs });
  }
}

/** A set of nodes, as far as `walk` needs one. */
export interface Marks {
  has(node: Node): boolean;
  add(node: Node): unknown;
}

/**
 * Visits nodes depth first, with no recursion, since chains can be long. `leave` gets each node after its successors.
 * `onCycle` gets each cycle as the path that closes it. Nodes in `done` are passed over, and visited ones are added.
 */
export function walk(
  starts: Iterable<Node>,
  successors: (node: Node) => readonly Node[],
  visitor: { leave?(node: Node): void; onCycle?(path: Node[]): void; done?: Marks },
): void {
  const { leave, onCycle, done = new Set() } = visitor;
  const open = new Set<Node>();
  for (const start of starts) {
    if (done.has(start)) continue;
    const stack = [{ node: start, next: successors(start), index: 0 }];
    open.add(start);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const node = top.next[top.index++];
      if (!node) {
        stack.pop();
        open.delete(top.node);
        done.add(top.node);
        leave?.(top.node);
      } else if (open.has(node)) {
        onCycle?.(stack.slice(stack.findIndex((frame) => frame.node === node)).map((frame) => frame.node));
      } else if (!done.has(node)) {
        open.add(node);
        stack.push({ node, next: successors(node), index: 0 });
      }
    }
  }
}

/** A node's inputs as a list. */
export const inputsOf = (node: Node): Node[] => Object.values(node.inputs);
