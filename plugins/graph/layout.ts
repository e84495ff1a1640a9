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

/**
 * Places items in rows, with each edge pointing down. dagre chooses the rows and the order within them. Its own
 * coordinates spread a hundred boxes over many screens, so each row is packed, and wrapped if it is long.
 */
export function arrange<T>(
  items: readonly T[],
  edges: readonly (readonly [T, T])[],
  sizeOf: (item: T) => Size,
): Map<T, Box> {
  const ids = new Map(items.map((item, index) => [item, String(index)]));
  const graph = new graphlib.Graph().setGraph({});
  for (const id of ids.values()) graph.setNode(id, { width: 1, height: 1 });
  for (const [from, to] of edges) graph.setEdge(ids.get(from)!, ids.get(to)!, {});
  layout(graph);
  const at = (item: T): Box => graph.node(ids.get(item)!);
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
