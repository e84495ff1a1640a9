/** Why one member needs another, from the strongest reason to the weakest. */
export const edgeKinds = ['dependency', 'reference', 'peer', 'development'] as const;

/** One member's need of another. Both ends are absolute folders. */
export interface Edge {
  readonly from: string;
  readonly to: string;
  readonly kind: (typeof edgeKinds)[number];
}

/** An edge, and whether compiling can follow it. */
export interface OrderedEdge extends Edge {
  /** The cycle that the edge would close, from `from` back to `from`. Such an edge holds for tests only. */
  readonly closes?: readonly string[];
}

/**
 * Marks the edges that must give way for the members to have a build order. In a cycle the weakest edge gives way,
 * and of equals the last in the list.
 */
export function breakCycles(edges: readonly Edge[]): OrderedEdge[] {
  const successors = new Map<string, string[]>();
  for (const edge of edges) addSuccessor(successors, edge);
  const component = new Map<string, unknown>();
  visitComponents(
    successors.keys(),
    (node) => successors.get(node) ?? [],
    (nodes) => nodes.forEach((node) => component.set(node, nodes)),
  );
  const kept = new Map<string, string[]>();
  const closing = new Map<Edge, string[]>();
  // Only an edge within a strongly connected component can close a cycle, so a graph with none costs linear time.
  const suspects = edges.filter(({ from, to }) => component.get(from) === component.get(to));
  for (const edge of suspects.sort((a, b) => edgeKinds.indexOf(a.kind) - edgeKinds.indexOf(b.kind))) {
    const wayBack = findPath(kept, edge.to, edge.from);
    if (wayBack) closing.set(edge, [edge.from, ...wayBack]);
    else addSuccessor(kept, edge);
  }
  return edges.map((edge) => (closing.has(edge) ? { ...edge, closes: closing.get(edge) } : edge));
}

function addSuccessor(successors: Map<string, string[]>, { from, to }: Edge): void {
  const known = successors.get(from);
  if (known) known.push(to);
  else successors.set(from, [to]);
}

function findPath(successors: Map<string, string[]>, start: string, goal: string): string[] | undefined {
  const cameFrom = new Map<string, string | undefined>([[start, undefined]]);
  for (const node of cameFrom.keys()) {
    if (node === goal) {
      const path: string[] = [];
      for (let step: string | undefined = node; step !== undefined; step = cameFrom.get(step)) path.unshift(step);
      return path;
    }
    for (const next of successors.get(node) ?? []) if (!cameFrom.has(next)) cameFrom.set(next, node);
  }
  return undefined;
}

/**
 * Tarjan's algorithm: hands each strongly connected component that the starts reach to `take`, after every component
 * that it leads to. It keeps its own stack, as a chain of packages may be longer than the call stack.
 */
export function visitComponents(
  starts: Iterable<string>,
  successorsOf: (node: string) => Iterable<string>,
  take: (nodes: string[]) => void,
): void {
  /** Each node's place in `open`; infinite once its component is taken. */
  const places = new Map<string, number>();
  const open: string[] = [];
  const path: { place: number; lowest: number; rest: Iterator<string> }[] = [];
  const enter = (node: string): void => {
    const place = open.push(node) - 1;
    places.set(node, place);
    path.push({ place, lowest: place, rest: successorsOf(node)[Symbol.iterator]() });
  };
  for (const start of starts) {
    if (!places.has(start)) enter(start);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const next = step.rest.next();
      if (!next.done) {
        const place = places.get(next.value);
        if (place === undefined) enter(next.value);
        else step.lowest = Math.min(step.lowest, place);
        continue;
      }
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.lowest = Math.min(parent.lowest, step.lowest);
      if (step.lowest < step.place) continue;
      const nodes = open.splice(step.place);
      for (const node of nodes) places.set(node, Infinity);
      take(nodes);
    }
  }
}
