import { UsageError, type State } from 'tsbt';

const token =
  /\\.|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`(?:\\.|[^`\\])*`|\/(?<=[(,=:]\s*\/)(?:\\.|[^/\\])+\/|[;()[\]{}]/g;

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

const assignment = /^(?:(every)\s+(?=\S))?((?:'[^']*'|"[^"]*"|[^\s'"()])+?)\s*(:=|\+\+=|\+=|--=|-=|~=)\s*(.*)$/s;

/** The parts of `[every] <key> <operator> <expression>`. */
interface Assignment {
  readonly every: boolean;
  readonly keyText: string;
  readonly operator: string;
  readonly expression: string;
}

/** Reads what follows `set`. It gives `undefined` for an expression alone, and refuses what is nearly an assignment. */
export function splitAssignment(text: string): Assignment | undefined {
  const [, every, keyText = '', operator, expression = ''] = assignment.exec(text) ?? [];
  if (operator !== undefined) return { every: every !== undefined, keyText, operator, expression };
  if (/^(every\s+)?[\w$]+(\.in\([^)]*\)|\s+in\s+(\([^)]*\)|\S+))\s*[:+~-]{1,2}=/.test(text)) {
    throw new UsageError('set expects a scoped key before the operator.', {
      hint: 'Write the scope first, as in: set app/Test/key := <expression>',
    });
  }
  if (/^(every\s+)?[^\s(=]+\s*(=[^=>]|=?$)/.test(text) && !/^[\w$]+$/.test(text)) {
    throw new UsageError('set expects <key> := <expression>, or an expression that gives a definition.', {
      hint: 'The operators are :=, +=, ++=, -=, --= and ~=.',
    });
  }
  return undefined;
}
