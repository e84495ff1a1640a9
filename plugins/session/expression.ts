import * as kernel from 'tsbt';
import { BuildError, isBuildError, keyOf, type Exports, type State } from 'tsbt';

const reservedWords = new Set(
  (
    'arguments await break case catch class const continue debugger default delete do else enum eval export extends false ' +
    'finally for function if implements import in instanceof interface let new null package private protected public ' +
    'return static super switch this throw true try typeof undefined var void while with yield'
  ).split(' '),
);

/** What an expression can name: the build's exports, then tsbt's, then keys and projects that nothing exports. */
export function namesInScope({ build }: State): Exports {
  const { vocabulary } = build;
  const keys = vocabulary.names().keys.flatMap((name) => {
    const info = vocabulary.findKey(name);
    // The key `console` must not hide the console.
    return info && !(info.builtIn && name in globalThis) ? [[name, keyOf(info)] as const] : [];
  });
  const projects = build.projects
    .map((project) => [project.id, project] as const)
    .filter(([id]) => !(id in globalThis));
  const all = { ...Object.fromEntries([...projects, ...keys]), ...kernel, ...build.exports };
  return Object.fromEntries(
    Object.entries(all).filter(([name]) => /^[A-Za-z_$][\w$]*$/.test(name) && !reservedWords.has(name)),
  );
}

/** JSON and plain quoted text need no compiler, which takes a while to load. */
function literalValue(text: string): { value: unknown } | undefined {
  if (/^'[^'\\\n]*'$/.test(text)) return { value: text.slice(1, -1) };
  try {
    return { value: JSON.parse(text) };
  } catch {
    return undefined;
  }
}

/** The value of a TypeScript expression, in a box, since it may be a promise. `label` stands for its file in positions. */
export async function evaluate(
  state: State,
  text: string,
  label: string,
  extra: Exports = {},
): Promise<{ value: unknown }> {
  const literal = literalValue(text);
  if (literal) return literal;
  const scope = { ...namesInScope(state), ...extra };
  const used = [...new Set(text.match(/[A-Za-z_$][\w$]*/g))].filter((word) => Object.hasOwn(scope, word));
  const source = `import { ${used.join(', ')} } from 'tsbt:scope'; export default (${text}\n);`;
  try {
    return { value: (await state.build.evaluate(source, `<${label}>.ts`, { 'tsbt:scope': scope }))['default'] };
  } catch (error) {
    if (!isBuildError(error) || !error.position?.file.endsWith(`<${label}>.ts`)) throw error;
    const [, name] = /^(\S+) is not defined$/.exec(error.message) ?? [];
    const hint =
      name === undefined
        ? error.hint
        : (kernel.didYouMean(name, Object.keys(scope)) ?? `If it is text, quote it: "${text}"`);
    throw new BuildError(`${error.message.replace(/\.$/, '')}, in: ${text}`, { hint });
  }
}
