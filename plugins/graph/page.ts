import { graphlib, layout } from '@dagrejs/dagre';
import { essentialNeeds, showTime, type Drawing, type Vertex } from './model.ts';
import { pageScript, pageStyle } from './page-assets.ts';

interface Point {
  readonly x: number;
  readonly y: number;
}

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const round = Math.round;
const characterWidth = 7.8;
const height = 42;
const statuses = ['ran', 'restored', 'fresh', 'skipped', 'failed'];

const statusOf = ({ last }: Vertex): string => statuses.find((status) => status === last?.status) ?? 'none';
const caption = ({ last }: Vertex): string => (last ? `${last.status} · ${showTime(last.ms)}` : 'not in the last run');
const widthOf = (vertex: Vertex): number =>
  round(Math.max(vertex.label.length * characterWidth, caption(vertex).length * 6.6) + 20);

/** A smooth line through points: each inner one is the control point of a curve between its neighbours' midpoints. */
function pathThrough(points: readonly Point[]): string {
  const at = ({ x, y }: Point): string => `${round(x)},${round(y)}`;
  const parts = points.map((point, index) => {
    const next = points[index + 1];
    if (index === 0 || !next) return `${index === 0 ? 'M' : 'L'}${at(point)}`;
    return `Q${at(point)} ${at({ x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
  });
  return parts.join('');
}

function drawSvg(drawing: Drawing, indexOf: ReadonlyMap<Vertex, number>): string {
  const { vertices, criticalPath } = drawing;
  const critical = new Map(criticalPath.map((vertex, index) => [vertex, criticalPath[index - 1]]));
  const essential = essentialNeeds(drawing);
  const edges = vertices.flatMap((vertex) =>
    vertex.needs
      .filter((need) => critical.get(vertex) === need || essential.get(vertex)?.includes(need))
      .map((need) => ({ need, vertex })),
  );
  const id = (vertex: Vertex): string => String(indexOf.get(vertex));
  const graph = new graphlib.Graph().setGraph({ nodesep: 14, edgesep: 4, ranksep: 46, marginx: 20, marginy: 20 });
  for (const vertex of vertices) graph.setNode(id(vertex), { width: widthOf(vertex), height });
  for (const { need, vertex } of edges) graph.setEdge(id(need), id(vertex), {});
  layout(graph);
  const lines = edges.map(({ need, vertex }) => {
    const kind = critical.get(vertex) === need ? 'edge critical' : 'edge';
    return `<path class="${kind}" data-from="${id(need)}" data-to="${id(vertex)}" d="${pathThrough(graph.edge(id(need), id(vertex)).points)}"/>`;
  });
  const boxes = vertices.map((vertex) => {
    const { x, y }: Point = graph.node(id(vertex));
    const width = widthOf(vertex);
    return (
      `<g class="node ${statusOf(vertex)}${critical.has(vertex) ? ' critical' : ''}" data-index="${id(vertex)}" transform="translate(${round(x)},${round(y)})">` +
      `<rect x="${-width / 2}" y="${-height / 2}" width="${width}" height="${height}" rx="6"/>` +
      `<text y="-3">${escape(vertex.label)}</text><text class="caption" y="13">${escape(caption(vertex))}</text></g>`
    );
  });
  const arrow =
    '<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" markerUnits="userSpaceOnUse" orient="auto"><path d="M0,0L8,4L0,8z"/></marker>';
  return `<svg id="canvas" role="img" aria-label="${escape(drawing.title)}"><defs>${arrow}</defs><g id="view">\n${[...lines, ...boxes].join('\n')}\n</g></svg>`;
}

/** One page that needs nothing else: the graph, with search, zoom and the last run. Arrows point at what comes later. */
export function renderPage(drawing: Drawing): string {
  const { title, vertices, criticalPath } = drawing;
  const indexOf = new Map(vertices.map((vertex, index) => [vertex, index]));
  const data = vertices.map((vertex) => ({
    label: vertex.label,
    description: vertex.description,
    status: statusOf(vertex),
    caption: caption(vertex),
    time: vertex.last ? showTime(vertex.last.ms) : '',
    ms: vertex.last?.ms ?? -1,
    reason: vertex.last?.reason ?? '',
    needs: vertex.needs.map((need) => indexOf.get(need)),
  }));
  const legend = statuses.flatMap((status) => {
    const count = vertices.filter((vertex) => statusOf(vertex) === status).length;
    return count > 0 ? `<span class="chip ${status}">${count} ${status}</span>` : [];
  });
  const total = criticalPath.reduce((sum, { last }) => sum + (last?.ms ?? 0), 0);
  if (total > 0)
    legend.push(`<span class="chip critical">critical path: ${criticalPath.length} in ${showTime(total)}</span>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>${escape(title)}</title>
<style>${pageStyle}</style>
<aside>
<h1>${escape(title)}</h1>
<p>${legend.join(' ') || 'Nothing here was in the last run.'}</p>
<input id="search" type="search" placeholder="Search by name, status or reason" aria-label="Search">
<section id="details" hidden></section>
<ol id="list"></ol>
</aside>
<main>
${drawSvg(drawing, indexOf)}
<nav><button id="in" aria-label="Zoom in">+</button><button id="out" aria-label="Zoom out">−</button><button id="fit">Fit</button></nav>
</main>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${pageScript}</script>
</html>
`;
}
