import { graphlib, layout } from '@dagrejs/dagre';

/** The size of a box. */
export interface Size {
  readonly width: number;
  readonly height: number;
}

/** A box in its place, by its centre. */
export interface Box extends Size {
  readonly x: number;
  readonly y: number;
}

const gap = { across: 12, down: 36 };

type Edges<T> = readonly (readonly [T, T])[];
type Place = Pick<Box, 'x' | 'y'>;

/** dagre recurses along each path, and its time grows much faster than the graph. */
const mostForDagre = 1000;

function placeWithDagre<T>(items: readonly T[], edges: Edges<T>): (item: T) => Place {
  const ids = new Map(items.map((item, index) => [item, String(index)]));
  const graph = new graphlib.Graph().setGraph({});
  for (const id of ids.values()) graph.setNode(id, { width: 1, height: 1 });
  for (const [from, to] of edges) graph.setEdge(ids.get(from)!, ids.get(to)!, {});
  layout(graph);
  return (item) => graph.node(ids.get(item)!);
}

/** Puts each item one row below the lowest that leads to it, and does nothing about crossings. */
function placeByDepth<T>(items: readonly T[], edges: Edges<T>): (item: T) => Place {
  const places = new Map(items.map((item, x) => [item, { x, y: 0, waitsFor: 0, leadsTo: new Array<T>() }]));
  for (const [from, to] of edges) {
    places.get(from)!.leadsTo.push(to);
    places.get(to)!.waitsFor++;
  }
  const ready = [...places.values()].filter(({ waitsFor }) => waitsFor === 0);
  for (const { y, leadsTo } of ready) {
    for (const next of leadsTo.map((item) => places.get(item)!)) {
      next.y = Math.max(next.y, y + 1);
      if (--next.waitsFor === 0) ready.push(next);
    }
  }
  return (item) => places.get(item)!;
}

/**
 * Places items in rows, with each edge pointing down. dagre chooses the rows and the order within them. Its own
 * coordinates spread a hundred boxes over many screens, so each row is packed, and wrapped if it is long.
 */
export function arrange<T>(items: readonly T[], edges: Edges<T>, sizeOf: (item: T) => Size): Map<T, Box> {
  const at = (items.length > mostForDagre ? placeByDepth : placeWithDagre)(items, edges);
  const longest = Math.max(8, Math.ceil(Math.sqrt(items.length) * 1.2));
  const rows: T[][] = [];
  for (const item of items.toSorted((a, b) => at(a).y - at(b).y || at(a).x - at(b).x)) {
    const row = rows.at(-1);
    if (row && row.length < longest && at(row[0]!).y === at(item).y) row.push(item);
    else rows.push([item]);
  }
  const boxes = new Map<T, Box>();
  let top = 0;
  for (const row of rows) {
    const height = Math.max(...row.map((item) => sizeOf(item).height));
    let left = -row.reduce((sum, item) => sum + sizeOf(item).width + gap.across, 0) / 2;
    for (const item of row) {
      const size = sizeOf(item);
      boxes.set(item, { ...size, x: Math.round(left + size.width / 2), y: Math.round(top + height / 2) });
      left += size.width + gap.across;
    }
    top += height + gap.down;
  }
  return boxes;
}
