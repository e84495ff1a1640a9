import { hashText } from '../../cache/index.ts';

/** What other files can see of a file. */
export interface Shape {
  /** Changes when that does. */
  readonly hash: string;
  /** Whether it may affect files that do not import it. */
  readonly isGlobal: boolean;
}

/** Whether some code may declare anything outside its own module. In doubt, it does. */
export function mayBeGlobal(text: string): boolean {
  const code = text.replace(/^\s*\/\*[^]*?\*\//gm, '');
  const isModule = /^\uFEFF?(import\s(?!\w+\s*=\s*(?!require))|export\s)/m.test(code);
  return !isModule || /\bdeclare\s+(global|module)\b|\bexport\s+as\s+namespace\b|^\/\/\/\s*<reference/m.test(text);
}

/**
 * The shape of a source, from its declarations. Those leave out the types of private members, which `a['b']` can still
 * reach, and under `stripInternal` whole exports; where they may have, the source itself stands in.
 */
export function shapeOf(declarations: string, source: () => string, stripsInternal: boolean): Shape {
  const isGlobal = mayBeGlobal(declarations);
  if (!stripsInternal && !/^\s+private /m.test(declarations)) return { hash: hashText(declarations), isGlobal };
  const text = source();
  const hidden = stripsInternal && text.includes('@internal') ? text : text.match(/^.*\bprivate\b.*$/gm)?.join('\n');
  return { hash: hashText(`${declarations}\0${hidden}`), isGlobal };
}
