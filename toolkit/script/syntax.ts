import { createRequire } from 'node:module';
import type * as Bash from 'unbash';

/** One word of a command. */
export interface Word {
  /** Its text with the quotes removed, and nothing expanded. */
  readonly value: string;
  /** Where it has an unquoted wildcard: the pattern, with the quoted parts escaped. */
  readonly glob?: string;
  /** Only a shell can tell what it stands for, as with `$HOME`, `~` or `{a,b}`. */
  readonly isDynamic?: true;
}

/** A program with its arguments. Assignments come first, as `NAME=value`. */
export interface Command {
  readonly assignments: readonly Word[];
  readonly words: readonly Word[];
}

/** One operand of a list that is joined by `&&`. */
export interface Operand {
  readonly text: string;
  /** Set if it is one command, with no redirection and no dynamic word. */
  readonly command?: Command;
}

/** The syntax of a script's text. */
export interface Syntax {
  /** Every command that is written in it, whether or not it will run. */
  readonly commands: readonly Command[];
  /** Set if running each of these in a shell of its own, until one fails, is the same as running the whole. */
  readonly operands: readonly Operand[] | undefined;
}

/** These change the shell in which they run, and so the commands that follow. */
const stateful = new Set(
  `. : alias break builtin cd chdir command continue declare eval exec exit export getopts hash let local popd pushd read
  readonly return set shift shopt source trap typeset ulimit umask unalias unset wait`.split(/\s+/),
);

let library: typeof Bash | undefined;

/** Most builds have only simple scripts, so the parser is loaded at the first that is not. */
function bash(): typeof Bash {
  const require = createRequire(import.meta.url);
  // Node.js 21 and the first releases of 22 cannot require an ES module, or warn when they do.
  const canRequire = !/^(21|22\.(\d|1[0-2]))\./.test(process.versions.node);
  return (library ??= (canRequire ? require : require('jiti').createJiti(import.meta.url))('unbash'));
}

const escapeGlob = (text: string): string => text.replace(/[^\w/.-]/g, '\\$&');

function readWord({ text, value, parts = [] }: Bash.Word): Word {
  const isFixed = (part: Bash.WordPart): boolean =>
    part.type === 'DoubleQuoted' ? part.parts.every(isFixed) : /^(Literal|SingleQuoted|Glob)$/.test(part.type);
  // Shells differ over brackets, and over a tilde that follows `=` or `:`.
  const isBracket = (part: Bash.WordPart): boolean => part.type === 'Glob' && part.kind === 'bracket';
  if (!parts.every(isFixed) || parts.some(isBracket) || /(^|[=:])~/.test(text)) return { value, isDynamic: true };
  if (!parts.some(({ type }) => type === 'Glob')) return { value };
  const patternOf = (part: Bash.WordPart): string => {
    if (part.type === 'DoubleQuoted') return part.parts.map(patternOf).join('');
    return part.type === 'Glob' ? part.text : escapeGlob('value' in part ? part.value : '');
  };
  return { value, glob: parts.map(patternOf).join('') };
}

function readAssignment({ name, value, text, append, index }: Bash.Assignment): Word {
  if (value.type !== 'Word' || append || index) return { value: text, isDynamic: true };
  const word = readWord(value);
  return { value: `${name}=${word.value}`, ...(word.isDynamic && { isDynamic: true }) };
}

function readCommand({ prefix, name, args }: Bash.Command): Command {
  return {
    assignments: prefix.flatMap((each) => (each.type === 'Assignment' ? readAssignment(each) : [])),
    words: [...(name ? [name] : []), ...args].map((each) =>
      each.type === 'Word' ? readWord(each) : readAssignment(each),
    ),
  };
}

function commandsIn(root: Bash.SyntaxNode): Command[] {
  const found: Command[] = [];
  const visit = (node: Bash.SyntaxNode): void => {
    if (node.type === 'Command') found.push(readCommand(node));
    bash().forEachChild(node, visit);
  };
  visit(root);
  return found;
}

const keepsState = ({ words: [program] }: Command): boolean =>
  program !== undefined && !program.isDynamic && !stateful.has(program.value);

/** An operand, unless it could change the shell for those that follow. */
function readOperand(node: Bash.PipelineNode, source: string): Operand | undefined {
  const text = source.slice(node.pos, node.end);
  if (node.type === 'Subshell') return { text };
  if (node.type !== 'Command' && node.type !== 'Pipeline') return undefined;
  const [command, ...others] = commandsIn(node);
  if (!command || ![command, ...others].every(keepsState)) return undefined;
  const isFixed = [...command.assignments, ...command.words].every(({ isDynamic }) => !isDynamic);
  return node.type === 'Command' && node.redirects.length === 0 && isFixed ? { text, command } : { text };
}

/** Reads any script with the shell parser. */
export function parseWithShellParser(text: string): Syntax {
  const script = bash().parse(text);
  const commands = commandsIn(script);
  const [statement, ...more] = script.commands;
  // A here-document lies outside its command's text, and the others read or set the shell's own state.
  const isTangled = /<<|&>|\$([?!$_]|\(\(|\{[^}]*[=?])/.test(text);
  if (script.errors?.length || isTangled || more.length > 0 || statement?.background)
    return { commands, operands: undefined };
  const list = statement?.command;
  if (list?.type === 'AndOr' && list.operators.includes('||')) return { commands, operands: undefined };
  const operands = (list?.type === 'AndOr' ? list.commands : list ? [list] : []).map((each) => readOperand(each, text));
  return { commands, operands: operands.every((each) => each !== undefined) ? operands : undefined };
}

/** The words that open a compound command or time one, and so are for the parser. */
const reserved = /^(if|then|else|elif|fi|for|while|until|do|done|case|esac|in|select|function|coproc|time)$/;

/** Reads the text of a script. One of bare words and `&&`, as most are, needs no parser. */
export function parseScript(text: string): Syntax {
  const operands = text.split(' && ').map((line) => ({
    text: line,
    command: { assignments: [], words: line.split(' ').map((value) => ({ value })) },
  }));
  const isBare = ({ text, command }: (typeof operands)[number]): boolean =>
    /^[\w./-]+( [\w@+=:,./-]+)*$/.test(text) && keepsState(command) && !reserved.test(command.words[0]!.value);
  return operands.every(isBare)
    ? { commands: operands.map(({ command }) => command), operands }
    : parseWithShellParser(text);
}

/** All the words of a command, its assignments first. */
export const wordsOf = ({ assignments, words }: Command): string[] =>
  [...assignments, ...words].map(({ value }) => value);
