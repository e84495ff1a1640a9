import { BuildError, didYouMean, isRecord, parseJson } from 'tsbt';

const example = 'Write it as JSON: /*** { "dependencies": { "zod": "^4" } } */';

/** The comment that opens with exactly three stars, among those that come before any code, and where its text starts. */
function findHeader(source: string): { text: string; offset: number } | undefined {
  for (const comment of source.matchAll(/\s*(?:#!.*|\/\/.*|\/\*([^]*?)\*\/)/gy)) {
    const [whole, inside = ''] = comment;
    const text = inside.slice(2).replace(/(?<!\*)\*+$/, '');
    // A comment of prose may open in the same way.
    if (!/^\*\*(?!\*)/.test(inside) || !/^[\s*]*\{|dependencies"?\s*:/.test(text)) continue;
    return { text, offset: comment.index + whole.length - inside.length };
  }
  return undefined;
}

/** The ranges by package name that a script's leading comment asks for. */
export function dependenciesIn(source: string, file: string): Record<string, string> {
  const header = findHeader(source);
  if (!header) return {};
  const before = source.slice(0, header.offset);
  const wrong = (message: string, hint = example): BuildError =>
    new BuildError(message, { position: { file, line: before.split('\n').length }, hint });
  const text = header.text.replace(/^([^\S\n]*)\*/gm, '$1 ');
  if (!text.trimStart().startsWith('{')) throw wrong("The script's header is not an object.");
  // With blanks in place of all that comes before, a mistake is reported at its place in the script.
  const value = parseJson(before.replace(/[^\n]/g, ' ') + text, file, { comments: true });
  const { dependencies = {}, ...others } = isRecord(value) ? value : {};
  const [other] = Object.keys(others);
  if (other !== undefined)
    throw wrong(`A script's header has no field "${other}".`, didYouMean(other, ['dependencies']));
  if (!isRecord(dependencies)) throw wrong('"dependencies" must give a range for each name.');
  return Object.fromEntries(
    Object.entries(dependencies).map(([name, range]) => {
      if (!/^(?:@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/.test(name)) throw wrong(`"${name}" is not the name of a package.`);
      if (typeof range !== 'string') throw wrong(`The range of ${name} must be in quotes.`);
      // A copy of it would be installed once, and then go stale.
      if (/^(?:file:|link:|workspace:|\.|\/|~\/)/.test(range))
        throw wrong(`${name} is a local package.`, 'Import it by its path.');
      return [name, range];
    }),
  );
}
