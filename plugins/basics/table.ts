import type { Output } from 'tsbt';

function wrap(text: string, width: number): string[] {
  const lines = [''];
  for (const word of text.split(' ')) {
    const last = lines.at(-1) ?? '';
    if (last !== '' && last.length + word.length >= width) lines.push(word);
    else lines[lines.length - 1] = last === '' ? word : `${last} ${word}`;
  }
  return lines;
}

/** Rows as aligned columns. On a terminal the last column wraps, so that the others stay readable. */
export function formatTable(rows: readonly (readonly string[])[], output: Output, indent = ''): string {
  const widths: number[] = [];
  for (const row of rows)
    row.slice(0, -1).forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, cell.length)));
  return rows
    .map((row) => {
      const start =
        indent +
        row
          .slice(0, -1)
          .map((cell, index) => cell.padEnd((widths[index] ?? 0) + 2))
          .join('');
      const room = output.isTTY && output.columns ? output.columns - start.length : Infinity;
      const lines = (row.at(-1) ?? '').split('\n').flatMap((line) => wrap(line, room < 20 ? Infinity : room));
      return (start + lines.join(`\n${' '.repeat(start.length)}`)).trimEnd();
    })
    .join('\n');
}
