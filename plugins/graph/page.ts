import { arrange, type Box, type Size } from './layout.ts';
import { essentialNeeds, showTime, type Drawing, type Vertex } from './model.ts';
import { pageScript, pageStyle } from './page-assets.ts';

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
const statuses = ['ran', 'restored', 'fresh', 'skipped', 'failed'];

const statusOf = ({ last }: Vertex): string => statuses.find((status) => status === last?.status) ?? 'none';
const caption = ({ last }: Vertex): string => (last ? `${last.status} · ${showTime(last.ms)}` : 'not in the last run');
/** The lines of a box: the project, the rest of the key if there is one, and the last run. */
const linesOf = (vertex: Vertex): string[] =>
  [vertex.project, vertex.label.slice(vertex.project.length + 1), caption(vertex)].filter(Boolean);

function sizeOf(vertex: Vertex): Size {
  const lines = linesOf(vertex);
  return {
    width: Math.round(Math.max(...lines.map((line, index) => line.length * (index === 0 ? 8.5 : 6.7)))) + 16,
    height: lines.length * 14 + 12,
  };
}

/** A curve from the foot of one box to the head of another. */
function curve(from: Box, to: Box): string {
  const [start, end] = [from.y + from.height / 2, to.y - to.height / 2];
  return `M${from.x},${start}C${from.x},${start + 24} ${to.x},${end - 24} ${to.x},${end}`;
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
  const places = arrange(
    vertices,
    edges.map(({ need, vertex }) => [need, vertex]),
    sizeOf,
  );
  const lines = edges.map(({ need, vertex }) => {
    const kind = critical.get(vertex) === need ? 'edge critical' : 'edge';
    return `<path class="${kind}" data-from="${id(need)}" data-to="${id(vertex)}" d="${curve(places.get(need)!, places.get(vertex)!)}"/>`;
  });
  const boxes = vertices.map((vertex) => {
    const { x, y, width, height } = places.get(vertex)!;
    const texts = linesOf(vertex).map(
      (line, index) => `<text y="${18 + index * 14 - height / 2}">${escape(line)}</text>`,
    );
    return (
      `<g class="node ${statusOf(vertex)}${critical.has(vertex) ? ' critical' : ''}" data-index="${id(vertex)}" transform="translate(${x},${y})">` +
      `<rect x="${-width / 2}" y="${-height / 2}" width="${width}" height="${height}" rx="6"/>${texts.join('')}</g>`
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
