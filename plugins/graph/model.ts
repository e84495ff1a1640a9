import { showPath, type Node, type State, type Target } from 'tsbt';
import { keyDependencies } from '../inspect/index.ts';
import { lastResults, type LastResult } from './last-run.ts';

/** A project or a task. */
export interface Vertex {
  readonly label: string;
  /** The start of the label: the project. */
  readonly project: string;
  readonly description: string;
  /** What it needs directly. */
  readonly needs: Vertex[];
  readonly last: LastResult | undefined;
}

/** What `graph` draws. */
export interface Drawing {
  readonly title: string;
  readonly vertices: readonly Vertex[];
  /** The chain that took longest in the last run, first task first. */
  readonly criticalPath: readonly Vertex[];
}

/** Vertices with what each needs before it. An edge that closes a cycle is left out of the ordering. */
function inOrder(vertices: readonly Vertex[]): Vertex[] {
  const order: Vertex[] = [];
  const seen = new Set<Vertex>();
  const stack = vertices.toReversed().map((vertex) => ({ vertex, isDone: false }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    const { vertex, isDone } = top;
    if (isDone) order.push(vertex);
    else if (!seen.has(vertex))
      stack.push({ vertex, isDone: true }, ...vertex.needs.map((need) => ({ vertex: need, isDone: false })));
    seen.add(vertex);
  }
  return order;
}

function draw(title: string, vertices: readonly Vertex[]): Drawing {
  const longest = new Map<Vertex, { ms: number; before: Vertex | undefined }>();
  const slowest = (among: readonly Vertex[]): Vertex | undefined =>
    among.reduce<Vertex | undefined>(
      (best, each) => ((longest.get(each)?.ms ?? 0) > ((best && longest.get(best)?.ms) ?? 0) ? each : best),
      undefined,
    );
  for (const vertex of inOrder(vertices)) {
    const before = slowest(vertex.needs);
    longest.set(vertex, { ms: (vertex.last?.ms ?? 0) + ((before && longest.get(before)?.ms) ?? 0), before });
  }
  const criticalPath: Vertex[] = [];
  for (let vertex = slowest(vertices); vertex; vertex = longest.get(vertex)?.before) criticalPath.unshift(vertex);
  return { title, vertices, criticalPath };
}

/** Each vertex's needs, less those that it already has through another. The order of the graph is the same without them. */
export function essentialNeeds({ vertices }: Drawing): Map<Vertex, Vertex[]> {
  const reach = new Map<Vertex, bigint>();
  const bits = new Map(vertices.map((vertex, index) => [vertex, 1n << BigInt(index)]));
  const essential = new Map<Vertex, Vertex[]>();
  for (const vertex of inOrder(vertices)) {
    const indirect = vertex.needs.reduce((all, need) => all | (reach.get(need) ?? 0n), 0n);
    essential.set(
      vertex,
      vertex.needs.filter((need) => (indirect & bits.get(need)!) === 0n),
    );
    reach.set(
      vertex,
      vertex.needs.reduce((all, need) => (reach.has(need) ? all | bits.get(need)! : all), indirect),
    );
  }
  return essential;
}

const byWeight = ['failed', 'ran', 'restored', 'skipped', 'fresh'];

/** The projects, each with the sum of its tasks in the last run. */
export function projectDrawing(state: State): Drawing {
  const { build, host } = state;
  const results = [...lastResults(state)];
  const vertices = new Map(
    [...build.projects, ...build.externalProjects].map((project) => {
      // Listing sources and the like always runs, and would make every project look as if it had work to do.
      const own = results.filter(
        ([key, { status, reason }]) => key.startsWith(`${project.id}/`) && (status !== 'ran' || reason !== undefined),
      );
      const [key, lead] =
        own.toSorted(([, a], [, b]) => byWeight.indexOf(a.status) - byWeight.indexOf(b.status) || b.ms - a.ms)[0] ?? [];
      const last = lead && {
        status: lead.status,
        ms: own.reduce((sum, [, { ms }]) => sum + ms, 0),
        reason: [key, lead.reason].filter(Boolean).join(': '),
      };
      const vertex: Vertex = {
        label: project.id,
        project: project.id,
        description: showPath(project.directory, host.cwd),
        needs: [],
        last,
      };
      return [project, vertex];
    }),
  );
  for (const [{ dependencies }, { needs }] of vertices)
    needs.push(...new Set(dependencies.map(({ project }) => vertices.get(project)!)));
  return draw(`Projects of ${build.rootProject.id}`, [...vertices.values()]);
}

/** The tasks that some targets need. Unless `all` is set, minor keys and quick plumbing are drawn through, not shown. */
export function taskDrawing(state: State, targets: readonly Target[], all: boolean): Drawing {
  const results = lastResults(state);
  const roots = new Set(targets.map(({ node }) => node));
  const byLabel = new Map(
    state.build.graph.entries.all.flatMap(({ nodes }) => nodes.slice(-1)).map((node) => [node?.label, node]),
  );
  const known = new Map<Node, Node[]>();
  const direct = (node: Node): Node[] => {
    const needs = known.get(node) ?? [
      ...keyDependencies(state, node).flatMap((each) => (each.node.kind === 'setting' ? [] : each.node)),
      ...(results.get(node.label)?.wentOn ?? []).flatMap((label) =>
        label === node.label ? [] : (byLabel.get(label) ?? []),
      ),
    ];
    known.set(node, needs);
    return needs;
  };
  const isShown = (node: Node): boolean => {
    const { key } = node.owner;
    const last = results.get(node.label);
    if (all || roots.has(node) || last?.status === 'failed' || !key.builtIn) return true;
    const options = node.recipe.type === 'task' ? node.recipe.options : {};
    return !key.minor && !options.readOnly && (options.cache !== undefined || (last?.ms ?? 0) >= 250);
  };
  const vertices = new Map<Node, Vertex>();
  const vertexOf = (node: Node): Vertex => {
    const vertex = vertices.get(node) ?? {
      label: node.label,
      project: node.owner.scope.project,
      description: node.owner.key.description,
      needs: [],
      last: results.get(node.label),
    };
    vertices.set(node, vertex);
    return vertex;
  };
  for (const root of roots) vertexOf(root);
  for (const [node, { needs }] of vertices) {
    const reached = new Set(direct(node));
    for (const each of reached) {
      if (isShown(each)) needs.push(vertexOf(each));
      else for (const next of direct(each)) reached.add(next);
    }
  }
  return draw(`Tasks of ${targets[0]?.key.name}`, [...vertices.values()]);
}

/** A time for people. */
export const showTime = (ms: number): string => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`);
