const token = /[^\S\n]*(?:(&&|\|\||[;|&\n])|((?:[^\s'"\\;|&]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+))/y;

/** A script, cut into its simple commands. */
export interface ShellLine {
  /** The words of each command, with quotes removed. */
  readonly commands: readonly (readonly string[])[];
  /** Whether it is only literal commands joined by `&&`: no pipe, redirection or expansion. */
  readonly isPlain: boolean;
}

/** Reads as much of a script as it takes to see which programs it starts. It is never run from this form. */
export function readShellLine(written: string): ShellLine {
  const script = written.trim();
  const commands: string[][] = [[]];
  let isPlain = !/[$`<>()%]/.test(script);
  const pattern = new RegExp(token);
  let end = 0;
  for (let match = pattern.exec(script); match; match = pattern.exec(script)) {
    const [, operator, word] = match;
    end = pattern.lastIndex;
    if (word !== undefined) commands.at(-1)?.push(unquote(word));
    else commands.push([]);
    if (operator !== undefined && operator !== '&&') isPlain = false;
  }
  return {
    commands: commands.filter((words) => words.length > 0),
    isPlain: isPlain && script.slice(end).trim() === '',
  };
}

function unquote(word: string): string {
  return word.replace(
    /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/g,
    (_, escaped?: string, single?: string, double?: string) =>
      escaped ?? single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? '',
  );
}

/** Appends arguments to a script so that its shell hands each to the program as one argument, unchanged. */
export function appendArguments(script: string, args: readonly string[], shell: 'sh' | 'cmd'): string {
  return [script, ...args.map(shell === 'sh' ? quoteForSh : quoteForCmd)].join(' ');
}

function quoteForSh(argument: string): string {
  return /^[\w@%+=:,./-]+$/.test(argument) ? argument : `'${argument.replaceAll("'", `'\\''`)}'`;
}

function quoteForCmd(argument: string): string {
  if (/^[\w@+:./\\-]+$/.test(argument)) return argument;
  // The program splits its line by the C runtime's rules, but only after cmd.exe has taken its own escapes out.
  const quoted = `"${argument.replace(/(\\*)"/g, '$1$1\\"').replace(/(\\+)$/, '$1$1')}"`;
  return quoted.replace(/[ !%^&()<>|"]/g, '^$&');
}
