import { parseTree, type Node } from 'jsonc-parser';
import { isMap, isNode, isScalar, parseDocument } from 'yaml';

const splice = (text: string, start: number, end: number, inserted: string): string =>
  text.slice(0, start) + inserted + text.slice(end);

const lineBreakOf = (text: string): string => /\r?\n/.exec(text)?.[0] ?? '\n';

/** Where a name goes: in order, if the others are, else last. */
function placeAmong(names: readonly string[], name: string): number {
  const precedes = (a: string, b: string): boolean => a.localeCompare(b, 'en') <= 0;
  const isSorted = names.every((each, index) => index === 0 || precedes(names[index - 1] ?? '', each));
  const next = isSorted ? names.findIndex((each) => !precedes(each, name)) : -1;
  return next < 0 ? names.length : next;
}

/** Sets a text at a path of fields in a JSON object. Every character that need not change stays as it is. */
export function setInJson(text: string, path: readonly string[], value: string): string {
  const root = parseTree(text);
  if (!root) return text;
  const lineBreak = lineBreakOf(text);
  const unit = /^([ \t]+)"/m.exec(text)?.[1] ?? (root.children?.length ? '' : '  ');
  const isFlat = !!root.children?.length && !text.trim().includes('\n');
  const space = root.children?.length && !/":\s/.test(text) ? '' : ' ';
  const indentAt = (node: Node): string =>
    /^[ \t]*/.exec(text.slice(text.lastIndexOf('\n', node.offset) + 1))?.[0] ?? '';
  /** The value that holds the rest of the path, for a line with an indent, or for one line alone. */
  const valueText = ([field, ...rest]: readonly string[], indent: string | undefined): string => {
    if (field === undefined) return JSON.stringify(value);
    const entry = `${JSON.stringify(field)}:${space}${valueText(rest, indent === undefined ? undefined : indent + unit)}`;
    return indent === undefined
      ? `{${space}${entry}${space}}`
      : `{${lineBreak}${indent}${unit}${entry}${lineBreak}${indent}}`;
  };

  let object = root;
  for (const [depth, field] of path.entries()) {
    const properties = object.type === 'object' ? (object.children ?? []) : [];
    const [first, second] = properties;
    if (!first) {
      const replacement = valueText(path.slice(depth), isFlat ? undefined : indentAt(object));
      return splice(text, object.offset, object.offset + object.length, replacement);
    }
    const names = properties.map(({ children }) => String(children?.[0]?.value));
    const found = properties[names.lastIndexOf(field)]?.children?.[1];
    if (found) {
      object = found;
      continue;
    }
    const padding = /\s*$/.exec(text.slice(0, (second ?? first).offset))?.[0] ?? '';
    const gap = padding.includes('\n') ? lineBreak + indentAt(second ?? first) : second ? padding : space;
    const indent = padding.includes('\n') ? indentAt(first) : undefined;
    const entry = `${JSON.stringify(field)}:${space}${valueText(path.slice(depth + 1), indent)}`;
    const next = depth === 0 ? undefined : properties[placeAmong(names, field)];
    if (next) return splice(text, next.offset, next.offset, `${entry},${gap}`);
    const last = properties.at(-1) ?? first;
    return splice(text, last.offset + last.length, last.offset + last.length, `,${gap}${entry}`);
  }
  return splice(text, object.offset, object.offset + object.length, JSON.stringify(value));
}

/** Sets a text in a top-level section of a YAML file. Comments and all other lines stay as they are. */
export function setInYaml(text: string, section: string, name: string, value: string): string {
  const lineBreak = lineBreakOf(text);
  const quote = (word: string): string => `'${word.replaceAll("'", "''")}'`;
  const entry = `${/^[a-z][\w.-]*$/i.test(name) ? name : quote(name)}: ${quote(value)}`;
  const document = parseDocument(text, { schema: 'failsafe' });
  const map = document.get(section, true);
  const old = isMap(map) ? map.get(name, true) : undefined;
  if (isScalar(old) && old.range) return splice(text, old.range[0], old.range[1], quote(value));
  if (isMap(map) && map.range && map.flow) {
    return splice(text, map.range[0] + 1, map.range[0] + 1, map.items.length > 0 ? ` ${entry},` : ` ${entry} `);
  }
  const last = isMap(map) ? map.items.at(-1) : undefined;
  const anchor = last?.value ?? map;
  if (!isNode(anchor) || !anchor.range) {
    return `${text}${/(^|\n)$/.test(text) ? '' : lineBreak}${section}:${lineBreak}  ${entry}${lineBreak}`;
  }
  const start = isNode(last?.key) ? last.key.range?.[0] : undefined;
  const indent = start === undefined ? '  ' : text.slice(text.lastIndexOf('\n', start) + 1, start);
  const end = anchor.range[1] + text.slice(anchor.range[1]).search(/\r?\n|$/);
  return splice(text, end, end, `${lineBreak}${indent}${entry}`);
}
