import { randomBytes } from 'node:crypto';

type Format = (value: string) => string;

// Java's \s covers ASCII alone, and JavaScript's does not.
const blanks = /[ \t\n\v\f\r]+/g;

const capitalize: Format = (value) => value.charAt(0).toUpperCase() + value.slice(1);
const decapitalize: Format = (value) => value.charAt(0).toLowerCase() + value.slice(1);
const wordOnly: Format = (value) => value.replace(/\W/g, '');
const startCase: Format = (value) => split(value.toLowerCase(), ' ').map(capitalize).join(' ');
const upperCamel: Format = (value) => wordOnly(startCase(value));

/** Lower case with hyphens for blanks: how Giter8 turns the `name` field into a folder's name. */
export const normalize: Format = (value) => value.toLowerCase().replace(blanks, '-');

/** Splits as Java does, with no empty pieces at the end. */
function split(value: string, separator: string): string[] {
  const pieces = value.split(separator);
  return pieces.slice(0, pieces.findLastIndex((piece) => piece !== '') + 1);
}

function packageName(value: string): string {
  const clean: Format = (part) =>
    part
      .normalize('NFKD')
      .replace(/\p{Mark}/gu, '')
      .toLowerCase()
      .split(/[^a-z0-9._-]+/)
      .filter((word) => word !== '')
      .join('-')
      .replace(/^[._-]+/, '') || 'unnamed';
  const [, scope, name] = /^@([^/]+)\/(.+)$/s.exec(value) ?? [];
  return scope !== undefined && name !== undefined ? `@${clean(scope)}/${clean(name)}` : clean(value);
}

const table: readonly (readonly [names: readonly string[], format: Format])[] = [
  [['upper', 'uppercase'], (value) => value.toUpperCase()],
  [['lower', 'lowercase'], (value) => value.toLowerCase()],
  [['cap', 'capitalize'], capitalize],
  [['decap', 'decapitalize'], decapitalize],
  [['start', 'start-case'], startCase],
  [['word', 'word-only'], wordOnly],
  [['space', 'word-space'], (value) => value.replace(/[\W_]+/g, ' ')],
  [['Camel', 'upper-camel'], upperCamel],
  [['camel', 'lower-camel'], (value) => decapitalize(upperCamel(value))],
  [['hyphen', 'hyphenate'], (value) => value.replace(blanks, '-')],
  [['norm', 'normalize'], normalize],
  [['snake', 'snake-case'], (value) => value.replace(/[ \t\n\v\f\r.-]+/g, '_')],
  [['package', 'package-naming'], (value) => value.replace(blanks, '.')],
  [['packaged', 'package-dir'], (value) => value.replaceAll('.', '/')],
  [['dotReverse', 'dot-reverse'], (value) => split(value, '.').reverse().join('.')],
  [['random', 'generate-random'], (value) => `${value}-${BigInt(`0x${randomBytes(32).toString('hex')}`).toString(32)}`],
  // The rest are tsbt's own. They let a template keep a value from breaking the file that it lands in.
  [['json', 'json-string'], (value) => JSON.stringify(value).slice(1, -1)],
  [['identifier'], (value) => wordOnly(value).replace(/^(?![A-Za-z_])/, '_')],
  [['npm', 'npm-name'], packageName],
  [['unscoped'], (value) => value.replace(/^@[^/]+\//, '')],
];

/** What each name in `format="…"` does to a value. */
export const formats: ReadonlyMap<string, Format> = new Map(
  table.flatMap(([names, format]) => names.map((name) => [name, format] as const)),
);

/** Reads a yes-or-no value in any letter case; anything else gives undefined. */
export function asBoolean(value: string): boolean | undefined {
  if (/^(y|yes|true)$/i.test(value)) return true;
  return /^(n|no|false)$/i.test(value) ? false : undefined;
}
