import type { State } from 'tsbt';

const token = /\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`(?:\\.|[^`\\])*`|\/(?<=[(,=:]\s*\/)(?:\\.|[^/\\])+\/|[;()[\]{}]/g;

/** Takes code up to a `;` outside its strings and brackets, and leaves what follows to be run as commands. */
export function takeCode(state: State, line: string): [State, code: string] {
  let depth = 0;
  for (const { 0: text, index } of line.matchAll(token)) {
    if ('([{'.includes(text)) depth++;
    else if (')]}'.includes(text)) depth--;
    else if (text === ';' && depth === 0) return [state.prepend(line.slice(index + 1)), line.slice(0, index).trimEnd()];
  }
  return [state, line];
}
