import { transformSync, type Message } from 'esbuild';

/** The function in the REPL's scope that imports go through. It takes the names that are wanted of the module. */
export const importFunction = '__tsbtImport';

/** Input that is no TypeScript, or not yet. */
export interface Untranslated {
  readonly message: string;
  /** More lines could make it whole. */
  readonly isIncomplete: boolean;
}

const isFailure = (error: unknown): error is { errors: Message[] } => error instanceof Error && 'errors' in error;

/** The output has each top-level statement at the start of a line and no other text there, as templates become strings. */
function strip(code: string): string {
  return transformSync(code, {
    loader: 'ts',
    logLevel: 'silent',
    legalComments: 'none',
    charset: 'utf8',
    target: `node${process.versions.node}`,
    supported: { 'template-literal': false, 'import-attributes': true },
    // An import is used by later lines, which the compiler cannot see.
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  }).code;
}

const importStatement = /^import (?:([^"(][^]*?) from )?("(?:[^"\\]|\\.)*")(?: with (\{[^}]*\}))?;$/gm;

function dynamicImport(_: string, clause = '', specifier: string, attributes = '{}'): string {
  const [, first, whole, list = ''] = /^([^\s,{*]+)?,?\s*(?:\* as (\S+)|\{([^]*)\})?$/.exec(clause) ?? [];
  const pairs = list.split(',').flatMap((each) => (each.trim() === '' ? [] : [each.trim().split(' as ')]));
  if (first) pairs.unshift(['default', first]);
  const names = JSON.stringify(pairs.map(([name = '']) => name.replace(/^"|"$/g, '')));
  const load = `await ${importFunction}(${specifier}, ${attributes}`;
  const fields = pairs.map(([name, local = name]) => `${name}: ${local}`).join(', ');
  const statements = [
    pairs.length > 0 && `var { ${fields} } = ${load}, ${names});`,
    whole && `var ${whole} = ${load});`,
  ];
  return statements.filter(Boolean).join(' ') || `void ${load});`;
}

/**
 * TypeScript as a script that Node.js's REPL can evaluate. Each declaration becomes a `var`, so that a name can be
 * defined again, as when a line is corrected.
 */
export function translate(code: string): string | Untranslated {
  if (/^\s*\{[^]*\}\s*$/.test(code)) {
    // At a prompt, braces are more often an object than a block.
    const asObject = translate(`(${code})`);
    if (typeof asObject === 'string') return asObject;
  }
  try {
    return strip(code)
      .replace(importStatement, dynamicImport)
      .replace(/^export (?:\{[^}]*\};|default |(?=\w))/gm, '')
      .replace(/^(?:const|let) /gm, 'var ')
      .replace(/^class ([^\s{]+)/gm, 'var $1 = class $1')
      .replace(/^(var (\S+) = class \2 [^\n]*\n(?:[^}\n][^\n]*\n|\n)*\})$/gm, '$1;');
  } catch (error) {
    if (!isFailure(error)) throw error;
    const [{ text = '', location = null } = {}] = error.errors;
    const isIncomplete =
      /end of file|Expected "\*\/"/.test(text) || (text.startsWith('Unterminated string') && isInTemplate(code));
    const place = location ? `\n${location.lineText}\n${' '.repeat(location.column)}^` : '';
    return { message: text + place, isIncomplete };
  }
}

function isInTemplate(code: string): boolean {
  return code.replace(/\\./g, '').split('`').length % 2 === 0 || code.endsWith('\\\n');
}
