import { mistake, type Source } from './source.ts';
import { nestingLimit, type Expression } from './tag.ts';
import { tokenize, type Token } from './tokens.ts';

/** One arm of a conditional; `$else$` has no condition. */
export interface Branch {
  readonly condition?: Expression;
  readonly body: readonly Element[];
}

/** A node of a parsed template. */
export type Element =
  | Extract<Token, { kind: 'text' | 'newline' | 'value' }>
  | { readonly kind: 'indented'; readonly indent: string; readonly body: readonly Element[] }
  | { readonly kind: 'conditional'; readonly branches: readonly Branch[] };

/**
 * Parses a template. Giter8 runs on StringTemplate 4, whose rules for which indentation and line ends belong to a tag
 * decide the layout of every existing template, so they are kept exactly.
 */
export function parseTemplate(source: Source): Element[] {
  const tokens = tokenize(source);
  let next = 0;

  function elements(depth: number): Element[] {
    const parsed: Element[] = [];
    for (let first = tokens[next]; first !== undefined; first = tokens[next]) {
      const indent = first.kind === 'indent' ? first.text : undefined;
      if (indent !== undefined) next++;
      const token = tokens[next];
      if (token === undefined || token.kind === 'elseif' || token.kind === 'else' || token.kind === 'endif') break;
      next++;
      const endsLine = tokens[next]?.kind === 'newline';
      if (token.kind === 'comment' && first.startsLine && endsLine) {
        next++;
        continue;
      }
      const body = element(token, first.line, depth);
      if (indent === undefined || (token.kind === 'if' && endsLine)) parsed.push(...body);
      else parsed.push({ kind: 'indented', indent, body });
    }
    return parsed;
  }

  function element(token: Token, line: number, depth: number): Element[] {
    if (token.kind === 'text' || token.kind === 'newline' || token.kind === 'value') return [token];
    if (token.kind !== 'if') return [];
    if (depth >= nestingLimit) {
      throw mistake(source, token.offset, `Conditionals nest over ${nestingLimit} deep.`, 'Is an $endif$ missing?');
    }
    const branches: Branch[] = [{ condition: token.condition, body: elements(depth + 1) }];
    for (let arm = tokens[next++]; arm?.kind !== 'endif'; arm = tokens[next++]) {
      if (arm === undefined) throw mistake(source, token.offset, 'This $if$ is never closed.', 'Add an $endif$.');
      if (branches.at(-1)?.condition === undefined) {
        throw mistake(source, arm.offset, `This $${arm.kind}$ follows an $else$.`, 'Put the $else$ last.');
      }
      branches.push({ condition: arm.kind === 'elseif' ? arm.condition : undefined, body: elements(depth + 1) });
    }
    const after = tokens[next];
    if (after?.kind === 'newline' && after.line !== line) next++;
    return [{ kind: 'conditional', branches }];
  }

  const parsed = elements(0);
  const stray = tokens[next];
  if (stray !== undefined) {
    throw mistake(source, stray.offset, `This $${stray.kind}$ belongs to no $if$.`, 'Remove it, or add the $if$.');
  }
  return parsed;
}
