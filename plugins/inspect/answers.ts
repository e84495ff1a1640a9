import { shownValue, showValue, type KeyInfo, type Node, type State, type Target } from 'tsbt';
import { asJson, drawTree, formatTable } from '../basics/index.ts';
import { keyDependencies, labelOf } from './dependencies.ts';
import { describeDefinition, describeDetails, detailsOf, factsOf } from './details.ts';

/** What `inspect` has been asked. */
export type Question =
  | { readonly mode: 'details' | 'actual' | 'tree'; readonly target: Target }
  | { readonly mode: 'uses' | 'definitions'; readonly key: KeyInfo };

function tree(state: State, { node: root }: Target, json: boolean): string {
  const children = (node: Node): Node[] =>
    [...new Set(keyDependencies(state, node).map((each) => each.node))].sort((a, b) => (a.label < b.label ? -1 : 1));
  if (json) {
    const nodes = new Set([root]);
    for (const node of nodes) for (const child of children(node)) nodes.add(child);
    const describe = (node: Node): object => ({
      key: node.label,
      kind: node.owner.key.kind,
      ...(node.kind === 'setting' && { value: shownValue(node.owner.key, node.value) }),
      dependencies: children(node).map(({ label }) => label),
    });
    return asJson([...nodes].map(describe), 2);
  }
  const label = (node: Node): string => {
    if (node.kind !== 'setting') return node.label;
    const value = shownValue(node.owner.key, node.value);
    const text = Array.isArray(value)
      ? `[${value.map((item) => showValue(item, state.host.cwd)).join(', ')}]`
      : showValue(value, state.host.cwd);
    const line = text.replace(/\s+/g, ' ');
    return `${node.label} = ${line.length > 60 ? `${line.slice(0, 59)}…` : line}`;
  };
  return drawTree([root], children, label);
}

/** The text that answers a question. */
export function answer(state: State, question: Question, json: boolean): string {
  const { entries } = state.build.graph;
  const { cwd, stdout } = state.host;
  switch (question.mode) {
    case 'tree':
      return tree(state, question.target, json);
    case 'details':
    case 'actual': {
      const details = detailsOf(state, question.target, question.mode === 'actual');
      return json ? asJson(details, 2) : describeDetails(details, cwd);
    }
    case 'uses': {
      const reads = (node: Node): boolean =>
        keyDependencies(state, node).some(({ asked }) => asked.key.id === question.key.id);
      const labels = entries.all.filter((entry) => reads(state.build.graph.nodeOf(entry))).map(labelOf);
      return json ? asJson(labels, 2) : labels.sort().join('\n') || `Nothing reads ${question.key.name}.`;
    }
    case 'definitions': {
      for (const entry of entries.of(question.key)) state.build.graph.nodeOf(entry);
      const all = entries
        .of(question.key)
        .flatMap(({ definitions, nodes }) =>
          definitions.map((placed, index) => ({ ...factsOf(placed), isReplaced: nodes[index] === undefined })),
        );
      const rows = all.map((each) => [
        each.key,
        describeDefinition(each, cwd) + (each.isReplaced ? ' (replaced)' : ''),
      ]);
      return json ? asJson(all, 2) : formatTable(rows, stdout) || `Nothing defines ${question.key.name}.`;
    }
  }
}
