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
