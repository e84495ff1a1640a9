import { inputsOf, walk, type Node, type Run } from 'tsbt';

/** Who uses a service in a run, as far as the run's graph is known. */
export interface Users {
  /** The tasks with bodies that use it, or that will if the tasks before them hand it on. */
  readonly tasks: ReadonlySet<Node>;
  /** The dynamic tasks that have yet to say what they go on with, which may be a task that uses it. */
  readonly undecided: readonly Node[];
}

const hasBody = ({ recipe }: Node): boolean => recipe.type === 'task';

function partsOf(run: Run, node: Node): Node[] {
  return [...inputsOf(node), run.continuationOf(node) ?? []].flat().filter(({ kind }) => kind !== 'setting');
}

/** The nodes whose values make up those of some others: they themselves, and what lies behind glue. */
export function behindGlue(run: Run, starts: readonly Node[]): Set<Node> {
  const nodes = new Set(starts);
  for (const node of nodes) {
    if (hasBody(node)) continue;
    const parts = partsOf(run, node);
    const isChain = node.recipe.type === 'sequential' || node.recipe.type === 'dynamic';
    for (const part of isChain ? parts.slice(-1) : parts) nodes.add(part);
  }
  return nodes;
}

/**
 * Finds the users of the service that a node starts. A task uses it if that is among its inputs, or is a step before it,
 * as in `dependsOn`. A task that gives a value may be handing on its address, so its readers use the service too.
 *
 * @param silent tasks that are known to have given no value, although the run may not say so yet
 */
export function findUsers(run: Run, service: Node, silent: ReadonlySet<Node>): Users {
  const { graph } = run.state.build;
  const tasks = new Set<Node>();
  const carriers = new Set([service]);
  const undecided: Node[] = [];
  const starts = new Set([...run.roots, ...run.planned]);
  const leave = (node: Node): void => {
    for (const triggered of graph.triggeredBy(node) ?? []) starts.add(triggered);
    const { type } = node.recipe;
    if (type === 'dynamic' && !run.continuationOf(node) && !run.resultOf(node)) undecided.push(node);
    const parts = partsOf(run, node);
    const first = parts.findIndex((part) => carriers.has(part));
    if (first < 0 || node === service) return;
    if (type === 'task') tasks.add(node);
    if (type === 'sequential' || type === 'dynamic') {
      const later = type === 'dynamic' ? [run.continuationOf(node) ?? []].flat() : parts.slice(first + 1);
      const steps = new Set(later.filter((part) => !carriers.has(part)));
      for (const step of steps) {
        if (hasBody(step)) tasks.add(step);
        else for (const part of partsOf(run, step)) steps.add(part);
      }
    }
    const givesIt = type === 'sequential' ? parts.slice(-1).some((last) => carriers.has(last)) : !silent.has(node);
    if (givesIt) carriers.add(node);
  };
  walk(starts, (node) => partsOf(run, node), { leave });
  return { tasks, undecided };
}
