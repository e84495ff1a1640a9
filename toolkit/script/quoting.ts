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
