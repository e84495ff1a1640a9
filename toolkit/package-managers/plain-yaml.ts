interface Line {
  readonly indent: number;
  readonly text: string;
}

// A quoted scalar with no escapes, or a plain one with nothing in it that YAML could take for syntax.
const scalar = String.raw`'[^']*'|"[^"\\]*"|[\w.^~/$](?:[\w.^~/*@<>=|+$-]|:(?=[\w*^~.@/])| (?=[\w^~<>=|]))*`;
const comment = String.raw`(?: +#.*)?$`;
const itemLine = new RegExp(`^- +(${scalar})${comment}`);
const entryLine = new RegExp(`^(${scalar}):(?: +(${scalar}))?${comment}`);
/** It bounds the recursion. */
const deepestIndent = 100;

/**
 * Parses nested blocks of simple scalars, keeping each as a string, and gives `undefined` for anything else. It is tried
 * first because loading the YAML library takes longer than all the rest of finding a workspace's members.
 */
export function parsePlainYaml(text: string): unknown {
  const lines: Line[] = [];
  for (const line of text.split(/\r?\n/)) {
    const indent = line.search(/[^ ]/);
    if (/[\t\r]/.test(line) || indent > deepestIndent) return undefined;
    if (indent >= 0 && line[indent] !== '#') lines.push({ indent, text: line.slice(indent).replace(/(?<! ) +$/, '') });
  }
  const pending = lines.reverse();
  const value = readBlock(pending);
  return pending.length === 0 ? value : undefined;
}

function readBlock(pending: Line[]): unknown {
  const first = pending.at(-1);
  if (!first) return undefined;
  return first.text.startsWith('-') ? readList(pending, first.indent) : readMap(pending, first.indent);
}

function readList(pending: Line[], indent: number): string[] | undefined {
  const items: string[] = [];
  for (let line = pending.at(-1); line?.indent === indent && line.text.startsWith('-'); line = pending.at(-1)) {
    const item = itemLine.exec(line.text)?.[1];
    if (item === undefined) return undefined;
    items.push(unquote(item));
    pending.pop();
  }
  return items;
}

function readMap(pending: Line[], indent: number): Record<string, unknown> | undefined {
  const entries = new Map<string, unknown>();
  for (let line = pending.at(-1); line?.indent === indent; line = pending.at(-1)) {
    const [, key, inline] = entryLine.exec(line.text) ?? [];
    if (key === undefined || entries.has(unquote(key))) return undefined;
    pending.pop();
    const next = pending.at(-1);
    const hasBlock = next && (next.indent > indent || (next.indent === indent && next.text.startsWith('-')));
    const value = inline !== undefined ? unquote(inline) : hasBlock ? readBlock(pending) : undefined;
    if (value === undefined) return undefined;
    entries.set(unquote(key), value);
  }
  return Object.fromEntries(entries);
}

function unquote(text: string): string {
  return /^['"]/.test(text) ? text.slice(1, -1) : text;
}
