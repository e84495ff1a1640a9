/** The page's style sheet. */
export const pageStyle = `
:root { color-scheme: light dark; --line: #8a94a3; --critical: #e8590c; --tint: #8a94a3; }
.ran { --tint: #2f7de1; } .restored { --tint: #9659d9; } .fresh { --tint: #2f9e5b; } .skipped { --tint: #c79a12; } .failed { --tint: #e03131; }
* { box-sizing: border-box; }
body { display: flex; height: 100vh; margin: 0; font: 14px/1.4 system-ui, sans-serif; }
aside { display: flex; flex-direction: column; gap: 10px; flex: 0 0 min(330px, 40vw); min-width: 0; padding: 14px; border-right: 1px solid #8885; }
h1, h2, p { margin: 0; overflow-wrap: anywhere; } h1 { font-size: 18px; } h2 { font: bold 14px ui-monospace, monospace; }
.chip { display: inline-block; margin-bottom: 4px; padding: 0 8px; border: 1px solid var(--tint); border-radius: 10px; background: color-mix(in srgb, var(--tint) 18%, Canvas); }
.chip.critical { --tint: var(--critical); border-width: 2px; background: none; }
input, button { font: inherit; } input { padding: 6px 8px; }
#details { flex: none; max-height: 45%; overflow: auto; padding: 10px; border: 1px solid var(--tint); border-radius: 6px; }
#details p { margin-top: 6px; white-space: pre-wrap; }
#details button { display: block; padding: 0 0 0 8px; text-align: left; border: 0; background: none; color: LinkText; cursor: pointer; }
#list { flex: 1; margin: 0; padding: 0; overflow: auto; list-style: none; }
#list button { display: flex; gap: 8px; width: 100%; margin-bottom: 2px; padding: 2px 8px; border: 0; border-left: 4px solid var(--tint); background: none; color: inherit; text-align: left; cursor: pointer; }
#list button:hover { background: #8882; } #list span:first-child { flex: 1; overflow-wrap: anywhere; } #list span + span { opacity: 0.7; white-space: nowrap; }
main { position: relative; flex: 1; min-width: 0; }
nav { position: absolute; top: 12px; right: 12px; display: flex; gap: 4px; } nav button { min-width: 32px; padding: 4px 8px; }
#canvas { display: block; width: 100%; height: 100%; cursor: grab; touch-action: none; user-select: none; }
#arrow { fill: var(--line); }
.edge { fill: none; stroke: var(--line); stroke-opacity: 0.55; marker-end: url(#arrow); }
.edge.critical { stroke: var(--critical); stroke-width: 3; stroke-opacity: 1; }
.node { cursor: pointer; } .node rect { fill: color-mix(in srgb, var(--tint) 18%, Canvas); stroke: var(--tint); }
.node.critical rect { stroke: var(--critical); stroke-width: 3; } .node.selected rect { stroke: CanvasText; stroke-width: 3; }
.node text { fill: CanvasText; font: bold 14px ui-monospace, monospace; text-anchor: middle; } .node text + text { font: 11px ui-monospace, monospace; }
.dim { opacity: 0.15; }
`;

/** The page's script. Whatever comes from the build reaches the page through `textContent` alone. */
export const pageScript = `
const [canvas, view, search, list, details, data] = ['canvas', 'view', 'search', 'list', 'details', 'data'].map((id) => document.getElementById(id));
const items = JSON.parse(data.textContent).map((item, index) => ({ ...item, index }));
const boxes = [...view.querySelectorAll('.node')];
const edges = [...view.querySelectorAll('.edge')];
let camera = { x: 0, y: 0, scale: 1 };
let selected;

function element(tag, text, onclick) {
  return Object.assign(document.createElement(tag), { textContent: text, onclick });
}
function move(next) {
  camera = next;
  view.setAttribute('transform', 'translate(' + next.x + ',' + next.y + ') scale(' + next.scale + ')');
}
function centre(x, y, scale) {
  move({ x: canvas.clientWidth / 2 - x * scale, y: canvas.clientHeight / 2 - y * scale, scale });
}
function fit() {
  const { x, y, width, height } = view.getBBox();
  centre(x + width / 2, y + height / 2, Math.min(1.2, canvas.clientWidth / (width + 40), canvas.clientHeight / (height + 40)));
}
function goTo(item) {
  const { e, f } = boxes[item.index].transform.baseVal[0].matrix;
  centre(e, f, Math.max(camera.scale, 0.85));
}
function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const by = Math.min(4, Math.max(0.01, camera.scale * factor)) / camera.scale;
  move({ x: x - (x - camera.x) * by, y: y - (y - camera.y) * by, scale: camera.scale * by });
}
const neededBy = (item) => items.filter((other) => other.needs.includes(item.index));
function matching() {
  const text = search.value.trim().toLowerCase();
  return items.filter((item) => [item.label, item.status, item.reason].some((field) => field.toLowerCase().includes(text)));
}
function highlight() {
  const lit = new Set(selected ? [selected.index, ...selected.needs, ...neededBy(selected).map((item) => item.index)] : matching().map((item) => item.index));
  boxes.forEach((box, index) => {
    box.classList.toggle('dim', !lit.has(index));
    box.classList.toggle('selected', index === selected?.index);
  });
  for (const edge of edges) edge.classList.toggle('dim', !lit.has(+edge.dataset.from) || !lit.has(+edge.dataset.to));
}
function visit(item) {
  select(item);
  goTo(item);
}
function select(item) {
  selected = item;
  details.hidden = !item;
  highlight();
  if (!item) return;
  const links = (heading, others) => {
    const line = element('p', others.length ? heading : '');
    line.append(...others.map((other) => element('button', other.label, () => visit(other))));
    return line;
  };
  details.className = item.status;
  details.replaceChildren(
    element('h2', item.label),
    ...[item.description, item.caption, item.reason].filter(Boolean).map((text) => element('p', text)),
    links('Needs:', item.needs.map((index) => items[index])),
    links('Needed by:', neededBy(item)),
  );
}
function filter() {
  const found = matching().sort((a, b) => b.ms - a.ms);
  list.replaceChildren(
    ...found.map((item) => {
      const row = element('li', '');
      row.append(Object.assign(element('button', '', () => visit(item)), { className: item.status }));
      row.firstChild.append(element('span', item.label), element('span', item.time));
      return row;
    }),
  );
  if (!found.length) list.append(element('li', 'Nothing matches.'));
  select(undefined);
  return found;
}

search.oninput = () => {
  const [first] = filter();
  if (first && search.value) goTo(first);
};
search.onkeydown = (event) => void (event.key === 'Enter' && list.querySelector('button')?.click());
document.onkeydown = (event) => void (event.key === 'Escape' && select(undefined));
document.getElementById('in').onclick = () => zoom(1.4);
document.getElementById('out').onclick = () => zoom(1 / 1.4);
document.getElementById('fit').onclick = fit;
canvas.addEventListener('wheel', (event) => {
  event.preventDefault();
  const { left, top } = canvas.getBoundingClientRect();
  zoom(Math.exp(-event.deltaY / 400), event.clientX - left, event.clientY - top);
}, { passive: false });
canvas.onpointerdown = (down) => {
  const start = camera;
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointermove = (event) => move({ ...start, x: start.x + event.clientX - down.clientX, y: start.y + event.clientY - down.clientY });
  canvas.onpointerup = (up) => {
    canvas.onpointermove = null;
    if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4) select(items[down.target.closest('.node')?.dataset.index]);
  };
};

filter();
fit();
// A large graph opens where its names can be read: at what failed, else at the start of the critical path.
if (camera.scale < 0.5) {
  const top = (box) => box.transform.baseVal[0].matrix.f;
  const [first] = ['.node.failed', '.node.critical', '.node'].flatMap((kind) => [...view.querySelectorAll(kind)].sort((a, b) => top(a) - top(b)));
  goTo(items[first.dataset.index]);
  move({ ...camera, y: Math.min(camera.y, 20) });
}
`;
