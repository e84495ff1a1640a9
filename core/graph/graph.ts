import { constant, UntypedComputation } from '../definition/computation.ts';
import { isComputation, type AnyValues, type Computation } from '../definition/recipe.ts';
import { blame, BuildError, LoadError } from '../error/build-error.ts';
import { Parser, type Completion } from '../parser/parser.ts';
import { parsers } from '../parser/parsers.ts';
import type { KeyInfo, ResolvedScope } from '../scope/scope.ts';
import { applicable, deferralTest } from './demand.ts';
import { Entries } from './entries.ts';
import { cycleError, isUsers } from './graph-errors.ts';
import { Linker, type LinkSite } from './linker.ts';
import { inputsOf, Node, walk, type Entry, type Marks, type PlacedDefinition } from './node.ts';

/** What a graph needs of the build. */
export interface GraphSite extends LinkSite {
  readEnv(name: string): string | undefined;
}

/** The value of a node whose recipe only rearranges the values of its inputs. */
export function plainValue({ recipe }: Node, values: AnyValues): unknown {
  switch (recipe.type) {
    case 'constant':
      return recipe.value;
    case 'map':
      return recipe.body(values);
    case 'all':
      return Object.values(values);
    default:
      return Object.values(values)[0];
  }
}

/** Without a limit, a recursion with no end would fill the memory. */
const deepestDynamicTask = 20_000;

const settled: Marks = { has: (node) => node.isSettled, add: (node) => (node.isSettled = true) };

const isLooseTask = (value: unknown): value is Computation =>
  isComputation(value) && value.kind !== 'setting' && value.recipe.type !== 'bound';

/** The task that an input task is, given its nodes, each after its inputs, and what each of its parsers has read. */
function withArguments(nodes: readonly Node[], parsed: readonly unknown[]): Node {
  const values = [...parsed];
  const made: Node[] = [];
  for (const node of nodes) {
    if (node.kind !== 'input') made.push(node);
    else if (node.recipe.type === 'parser') {
      const value = values.shift();
      made.push(Object.assign(new Node('setting', constant(value).recipe, node.owner, node, 'parsed'), { value }));
    } else {
      const names = Object.keys(node.inputs);
      const inputs = made.splice(made.length - names.length);
      made.push(node.withInputs(Object.fromEntries(inputs.map((input, index) => [names[index], input]))));
    }
  }
  return made[0]!;
}

/** A build's definitions, linked and checked, with every setting evaluated. */
export class Graph {
  /** The definitions, by scoped key. */
  readonly entries: Entries;
  readonly #site: GraphSite;
  readonly #linker: Linker;
  readonly #applied = new WeakMap<Node, Map<string, Node>>();

  /** @internal Throws a `LoadError` with all that is wrong. */
  constructor(definitions: readonly PlacedDefinition[], site: GraphSite) {
    this.entries = new Entries(applicable(definitions));
    this.#site = site;
    this.#linker = new Linker(this.entries, site);
    const canWait = deferralTest(definitions);
    for (const entry of this.entries.all) {
      if (!canWait(entry)) this.#linker.definitionNode(entry);
      else if (!this.#linker.keys.has(entry.key.id)) this.#linker.keys.set(entry.key.id, entry.key);
    }
    const errors = this.#settle();
    if (errors.length > 0) throw new LoadError(errors);
  }

  /** Every key that is defined or read. */
  get keys(): Iterable<KeyInfo> {
    return this.#linker.keys.values();
  }

  /** The node that provides a key in a scope, with delegation. */
  find(scope: ResolvedScope, key: KeyInfo): Node | undefined {
    const entry = this.entries.find(scope, key);
    return entry && this.nodeOf(entry);
  }

  /** The node of an entry's last definition. One that is `onDemand` is linked now. */
  nodeOf(entry: Entry): Node {
    const known = entry.nodes[entry.definitions.length - 1];
    if (known && !(known.isBroken && known.isSettled)) return known;
    const node = this.#linker.definitionNode(entry);
    const [error] = this.#settle();
    if (error || node.isBroken) throw error ?? new BuildError(`${node.label} reads an undefined key.`);
    return node;
  }

  /** What runs when a node has succeeded. */
  triggeredBy(node: Node): readonly Node[] | undefined {
    return this.#linker.triggers.get(node);
  }

  /** The node of a computation, as if it were an input of `reader`. A mistake in it is thrown as a `BuildError`. */
  link(computation: Computation, reader: Node): Node {
    if (reader.dynamicDepth > deepestDynamicTask) {
      throw new BuildError('Dynamic tasks go on with one another more than 20,000 deep.', {
        hint: 'Does the recursion have an end? To run many tasks in turn, use sequential.',
      });
    }
    const node = this.#linker.inputNode(computation, reader, 'next');
    const [error] = this.#settle();
    if (node && !error && !node.isBroken) return node;
    throw error ?? new BuildError(`${reader.label} goes on with a task that reads an undefined key.`);
  }

  /** Reads the arguments of an input task, and gives the task to run. For any other node, it reads nothing. */
  parserOf(root: Node): Parser<Node> {
    if (root.kind !== 'input') return parsers.succeed(root);
    // Each node after its inputs, with no recursion. An input task that is read twice reads the line twice.
    const nodes: Node[] = [];
    for (const pending = [root]; pending.length > 0;) {
      const node = pending.pop()!;
      nodes.push(node);
      if (node.kind === 'input') pending.push(...inputsOf(node));
    }
    nodes.reverse();
    const readers = nodes.flatMap((node) =>
      node.recipe.type === 'parser' ? this.#inScopeOf(node, node.recipe.parser) : [],
    );
    return parsers.sequence(...readers).map((values) => withArguments(nodes, values));
  }

  /** A parser whose suggestions, where they come from keys, are looked up in the scope of its definition. */
  #inScopeOf(node: Node, parser: Parser<unknown>): Parser<unknown> {
    const scoped = (completion: Completion): Completion => {
      const { suggestions } = completion;
      if (!isComputation(suggestions)) return completion;
      return { ...completion, suggestions: this.#bound(suggestions, this.link(suggestions, node)) };
    };
    return new Parser(parser.usage, (reading, offset) => {
      const before = reading.completions?.length ?? 0;
      const read = parser.step(reading, offset);
      reading.completions?.push(...reading.completions.splice(before).map(scoped));
      return read;
    });
  }

  #bound(task: Computation, node: Node | undefined): UntypedComputation {
    const bound = new UntypedComputation(task.kind, { type: 'bound', task });
    if (node) this.#linker.bind(bound.recipe, node);
    return bound;
  }

  /** Links, checks and evaluates all new nodes. A setting's value may hold tasks, which makes more of them. */
  #settle(): BuildError[] {
    const errors: BuildError[] = [];
    const reported = new Set<string>();
    const onCycle = (path: Node[]): void => {
      // Projects that depend on each other make a cycle of every task that follows dependencies.
      const projects = [...new Set(path.map(({ owner }) => owner.scope.project))].sort();
      const isRepeat = projects.length > 1 && !path.some(isUsers) && reported.has(projects.join('\0'));
      reported.add(projects.join('\0'));
      if (!isRepeat && !path.every((node) => node.isBroken))
        errors.push(cycleError(path, this.#site.cwd, this.#site.projects));
      for (const node of path) node.isBroken = true;
    };
    const leave = (node: Node): void => {
      for (const name in node.inputs) if (node.inputs[name]!.isBroken) node.isBroken = true;
      if (node.isBroken) return;
      try {
        if (node.kind === 'setting') node.value = this.#evaluate(node);
        else if (node.recipe.type === 'applied') this.#apply(node, node.recipe.line);
      } catch (error) {
        node.isBroken = true;
        errors.push(blame(node.label, error, node.owner.definition.position));
      }
    };
    for (
      let linked = this.#linker.finish();
      linked.nodes.length + linked.errors.length > 0;
      linked = this.#linker.finish()
    ) {
      errors.push(...linked.errors);
      walk(linked.nodes, inputsOf, { leave, onCycle, done: settled });
    }
    return errors;
  }

  #evaluate(node: Node): unknown {
    if (node.recipe.type === 'env') return this.#site.readEnv(node.recipe.name);
    const values: Record<string, unknown> = {};
    for (const name in node.inputs) values[name] = node.inputs[name]!.value;
    const value = plainValue(node, values);
    if (value instanceof Promise) {
      value.catch(() => {});
      throw new BuildError("A setting's value cannot be a promise.", { hint: 'Make it a task.' });
    }
    if (!Array.isArray(value) || !value.some(isLooseTask)) return value;
    return value.map((item: unknown, index) =>
      isLooseTask(item) ? this.#bound(item, this.#linker.inputNode(item, node, `item${index}`)) : item,
    );
  }

  #apply(node: Node, line: string): void {
    const task = node.inputs['task']!;
    const byLine = this.#applied.get(task) ?? new Map<string, Node>();
    this.#applied.set(task, byLine);
    try {
      const instance = byLine.get(line.trim()) ?? this.parserOf(task).parse(line, task.owner.key.name);
      byLine.set(line.trim(), instance);
      node.inputs = { task: instance };
    } catch (error) {
      // The mistake is in the build, not on the command line.
      throw error instanceof BuildError ? new BuildError(error.message, { hint: error.hint }) : error;
    }
  }
}
