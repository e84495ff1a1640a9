import { asJson, drawTree } from '../basics/index.ts';
import { showTime, type Drawing, type Vertex } from './model.ts';

/** Trees from the vertices that nothing needs. What only a cycle leads to starts a tree of its own. */
function asText({ vertices }: Drawing): string {
  const needed = new Set(vertices.flatMap(({ needs }) => needs));
  const roots: Vertex[] = [];
  const reached = new Set<Vertex>();
  for (const root of [...vertices.filter((vertex) => !needed.has(vertex)), ...vertices]) {
    if (reached.has(root)) continue;
    roots.push(root);
    const pending = [root];
    for (const vertex of pending) if (!reached.has(vertex)) pending.push(...(reached.add(vertex) && vertex.needs));
  }
  const label = ({ label, last }: Vertex): string =>
    last
      ? `${label}  [${last.status}, ${last.status === 'failed' ? last.reason?.split('\n')[0] : showTime(last.ms)}]`
      : label;
  // A deep tree runs off the screen, so a large graph is listed instead.
  if (vertices.length <= 30) return drawTree(roots, ({ needs }) => needs, label);
  const needsOf = ({ needs }: Vertex): string =>
    needs.length > 0 ? `  → ${needs.map((need) => need.label).join(', ')}` : '';
  return vertices.map((vertex) => (label(vertex) + needsOf(vertex)).replace(/\p{Cc}/gu, ' ')).join('\n');
}

function asDot({ title, vertices }: Drawing): string {
  const quote = (text: string): string =>
    `"${text
      .replace(/["\\]/g, '\\$&')
      .replaceAll('&', '&amp;')
      .replace(/\p{Cc}/gu, ' ')}"`;
  const lines = vertices.flatMap(({ label, description, needs }) => [
    `${quote(label)} [tooltip=${quote(description)}];`,
    ...needs.map((need) => `${quote(label)} -> ${quote(need.label)};`),
  ]);
  return [`digraph ${quote(title)} {`, ...['node [shape=box];', ...lines].map((line) => `  ${line}`), '}'].join('\n');
}

function asMermaid({ vertices }: Drawing): string {
  const ids = new Map(vertices.map((vertex, index) => [vertex, `n${index}`]));
  const escape = (text: string): string =>
    text.replace(/[^\p{L}\p{N} ./-]/gu, (character) => `#${character.codePointAt(0)};`);
  const lines = [
    ...vertices.map((vertex) => `${ids.get(vertex)}["${escape(vertex.label)}"]`),
    ...vertices.flatMap((vertex) => vertex.needs.map((need) => `${ids.get(vertex)} --> ${ids.get(need)}`)),
  ];
  return ['flowchart TD', ...lines.map((line) => `  ${line}`)].join('\n');
}

function asData({ vertices, criticalPath }: Drawing): string {
  const labels = (list: readonly Vertex[]): string[] => list.map(({ label }) => label);
  const nodes = vertices.map(({ label, description, needs, last }) => ({
    id: label,
    description,
    needs: labels(needs),
    status: last?.status,
    ms: last?.ms,
    reason: last?.reason,
  }));
  return asJson({ nodes, criticalPath: labels(criticalPath) }, 2);
}

/** Each format that is written to standard output. */
export const textFormats = { text: asText, dot: asDot, mermaid: asMermaid, json: asData };
