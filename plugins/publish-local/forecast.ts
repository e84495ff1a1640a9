/** A string, a comment, or any other character, of JavaScript or JSON. */
const token = /(["'`])(?:\\.|(?!\1)[^\\\n])*\1|\/\/.*|\/\*[^]*?\*\/|[^]/g;

/** `localDependencies`, any scope, and then literals: the arguments of `set` or `append`, or a JSON list. */
const inCode =
  /\blocalDependencies(?:\s*\.in\([^()]*\))*(?:\s*\.(?:set|append)\(|"\s*:\s*\[)((?:[\s,[]|(["'`])[^\n]*?\2)*)/g;

async function fromYaml(text: string): Promise<unknown[]> {
  const { parseDocument, visit, isSeq } = await import('yaml');
  const found: unknown[] = [];
  visit(parseDocument(text), {
    Pair(_, { key, value }) {
      if (/(^|\/)localDependencies$/.test(String(key)) && isSeq(value)) found.push(...value.toJSON());
    },
  });
  return found;
}

function fromCode(text: string): unknown[] {
  const code = text.replace(token, (found) => (/^\/[/*]/.test(found) ? ' ' : found));
  return [...code.matchAll(inCode)].flatMap(([, list = '']) =>
    [...list.matchAll(/(["'`])(.*?)\1/g)].map(([, , literal]) => literal),
  );
}

/**
 * The local dependencies that a definition spells out. A definition may import a local plugin, or set its keys, and so
 * cannot be run until that is installed. This is only a forecast: the loaded build has the last word.
 */
export async function forecast(name: string, text: string): Promise<string[]> {
  const found = /\.ya?ml$/.test(name) ? await fromYaml(text) : fromCode(text);
  return found.filter((each) => typeof each === 'string').filter((each) => !each.includes('${'));
}
