// The texts in a configuration's code or JSON, each with the option that it is the value of. The code is never run.
import { parse, parseExpression } from '@babel/parser';
import { isRecord } from 'tsbt';

/** Stands in a text for a part that only running the code would tell. */
export const unknownPart = '${}';

/** A text that the code holds, or puts together. */
export interface Text {
  readonly value: string;
  /** The nearest property around it. A call that ignores files counts as the property `ignores`. */
  readonly option: string;
  /** Whether it is given to a function, which may search for files by it. */
  readonly isArgument?: boolean;
  /** Whether it stands anywhere in a list of plugins or presets. */
  readonly isOfPlugin?: boolean;
}

/** An entry of a list of aliases. */
export interface Alias {
  /** The start of the specifiers that it maps, or the source of a regular expression. */
  readonly key: string;
  readonly isPattern: boolean;
  readonly targets: readonly string[];
}

/** What a configuration says. */
export interface ConfigTexts {
  readonly texts: Text[];
  readonly aliases: Alias[];
  readonly imports: string[];
}

type Node = Readonly<Record<string, unknown>>;
type Place = Omit<Text, 'value'>;

const nodeAt = (node: Node, name: string): Node => (isRecord(node[name]) ? node[name] : {});
const nodesAt = (node: Node, name: string): Node[] => [node[name]].flat().filter(isRecord);
const literalOf = (node: Node): string | undefined =>
  node['type'] === 'StringLiteral' ? String(node['value']) : undefined;
const keyOf = (node: Node): string | undefined =>
  literalOf(nodeAt(node, 'key')) ?? (node['computed'] ? undefined : nameOf(nodeAt(node, 'key')));

/** The last name of `a` or `a.b`. */
function nameOf(node: Node): string | undefined {
  const { name } = node['type'] === 'MemberExpression' ? nodeAt(node, 'property') : node;
  return typeof name === 'string' ? name : undefined;
}

/** The parts from which an expression makes a text, if it is one that does. */
function partsOf(node: Node): (string | Node)[] | undefined {
  const { type, operator } = node;
  if (type === 'StringLiteral') return [String(node['value'])];
  if (type === 'BinaryExpression' && operator === '+') return [nodeAt(node, 'left'), nodeAt(node, 'right')];
  if (type === 'TemplateLiteral') {
    const holes = nodesAt(node, 'expressions');
    return nodesAt(node, 'quasis').flatMap((each, at) => [
      String(nodeAt(each, 'value')['cooked']),
      ...holes.slice(at, at + 1),
    ]);
  }
  const args = nodesAt(node, 'arguments');
  const joins =
    type === 'CallExpression' && args.length > 1 && /^(join|resolve)$/.test(nameOf(nodeAt(node, 'callee')) ?? '');
  return joins ? args.flatMap((each, at) => (at > 0 ? ['/', each] : [each])) : undefined;
}

class Reader implements ConfigTexts {
  readonly texts: Text[] = [];
  readonly aliases: Alias[] = [];
  readonly imports: string[] = [];

  #textOf(part: string | Node, place: Place): string {
    if (typeof part === 'string') return part;
    const parts = partsOf(part);
    if (parts) return parts.map((each) => this.#textOf(each, place)).join('');
    this.visit(part, place);
    return unknownPart;
  }

  /** Takes an entry of a list of aliases, and says whether it could. */
  #alias(entry: Node, list: string): boolean {
    const fields = new Map(nodesAt(entry, 'properties').map((each) => [keyOf(each), nodeAt(each, 'value')]));
    const find = fields.get('find') ?? {};
    const pattern = find['type'] === 'RegExpLiteral' && !find['flags'] ? String(find['pattern']) : undefined;
    const key = entry['type'] === 'ObjectProperty' ? keyOf(entry) : (pattern ?? literalOf(find));
    if (key === undefined || fields.size > 2) return false;
    const inner = new Reader();
    inner.visit(fields.get('replacement') ?? nodeAt(entry, 'value'), { option: '' });
    const targets = inner.texts.map(({ value }) => value);
    const isPattern = pattern !== undefined || list === 'moduleNameMapper' || key.startsWith('^');
    this.aliases.push({ key, isPattern, targets: targets.length > 0 ? targets : [unknownPart] });
    this.imports.push(...inner.imports);
    return true;
  }

  visit(node: Node, place: Place): void {
    const { type } = node;
    if (partsOf(node)) return void this.texts.push({ ...place, value: this.#textOf(node, place) });
    const callee = nodeAt(node, 'callee');
    const isImport = callee['type'] === 'Import' || callee['name'] === 'require';
    const source = literalOf((isImport ? nodesAt(node, 'arguments')[0] : undefined) ?? nodeAt(node, 'source'));
    if (source !== undefined) return void this.imports.push(source);
    if (type === 'ObjectProperty' || type === 'VariableDeclarator') {
      const isProperty = type === 'ObjectProperty';
      const name = (isProperty ? keyOf(node) : nameOf(nodeAt(node, 'id'))) ?? '';
      const value = nodeAt(node, isProperty ? 'value' : 'init');
      const entries = /^(alias(es)?|moduleNameMapper)$/.test(name)
        ? [...nodesAt(value, 'properties'), ...nodesAt(value, 'elements')]
        : [];
      const rest = entries.length > 0 ? entries.filter((entry) => !this.#alias(entry, name)) : [value];
      if (node['computed']) this.visit(nodeAt(node, 'key'), place);
      // What becomes of a variable is not followed, so its name says nothing.
      const isOfPlugin = place.isOfPlugin === true || /(plugin|preset)s$/i.test(name);
      for (const each of rest) this.visit(each, { option: isProperty ? name : '', isOfPlugin });
      return;
    }
    const option = /ignore/i.test(nameOf(callee) ?? '') ? 'ignores' : place.option;
    for (const name of Object.keys(node).filter((each) => each !== 'loc')) {
      for (const child of nodesAt(node, name))
        this.visit(child, { ...place, option, isArgument: place.isArgument || name === 'arguments' });
    }
  }
}

/**
 * Reads code, or else JSON with comments. It gives `undefined` for text that is not that.
 * @param option the option that the file as a whole is the value of
 */
export function readConfigTexts(text: string, isCode: boolean, option = ''): ConfigTexts | undefined {
  const options = { sourceType: 'module', errorRecovery: true, attachComment: false } as const;
  let tree: unknown;
  try {
    tree = isCode ? parse(text, { ...options, plugins: ['typescript'] }).program : parseExpression(text, options);
  } catch {
    return undefined;
  }
  if (!isRecord(tree) || (!isCode && !/^(Object|Array)Expression$/.test(String(tree['type'])))) return undefined;
  const reader = new Reader();
  reader.visit(tree, { option });
  return reader;
}
