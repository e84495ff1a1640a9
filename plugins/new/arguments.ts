import { UsageError } from 'tsbt';
import { usage } from './usage.ts';

/** What the user asked `new` for. */
export interface NewArguments {
  readonly template?: string;
  readonly fields: ReadonlyMap<string, string>;
  readonly branch?: string;
  readonly tag?: string;
  readonly directory?: string;
  readonly out?: string;
  readonly yes: boolean;
  /** The flags that are tsbt's own, such as `force` and `offline`. */
  readonly flags: readonly string[];
}

const settings = ['branch', 'tag', 'directory', 'out'];
const abbreviations = new Map(['yes', 'force', 'help', ...settings].map((name) => [`-${name.charAt(0)}`, `--${name}`]));

/** Reads the words after `new`, among which any of `tsbtFlags` may stand. After a lone `--`, even `--tag=x` sets a field. */
export function parseArguments(words: readonly string[], tsbtFlags: readonly string[]): NewArguments {
  const flags = ['yes', ...tsbtFlags];
  const options = new Map<string, string>();
  const fields = new Map<string, string>();
  const templates: string[] = [];
  const refuse = (message: string): UsageError => new UsageError(message, { hint: usage });
  let onlyFields = false;

  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [, name = '', value] = /^--([^=]+)(?:=(.*))?$/s.exec(abbreviations.get(word) ?? word) ?? [];
    if (word === '--') onlyFields = true;
    else if (!word.startsWith('-')) templates.push(word);
    else if (!onlyFields && flags.includes(name) && value === undefined) options.set(name, '');
    else if (!onlyFields && settings.includes(name)) {
      const given = value ?? rest.shift() ?? '';
      if (given === '' || given.startsWith('-')) throw refuse(`--${name} needs a value.`);
      options.set(name, given);
    } else if (value !== undefined) fields.set(name, value);
    else if (name !== '' && templates.length > 0 && rest[0]?.startsWith('-') === false)
      fields.set(name, rest.shift() ?? '');
    else {
      const advice = name === '' ? '' : ` Set a field with --${name}=<value>.`;
      throw refuse(`new has no option ${word}.${advice}`);
    }
  }
  if (templates.length > 1) throw refuse(`new takes one template, but got ${templates.join(' and ')}.`);
  if (options.has('branch') && options.has('tag')) throw refuse('Give --branch or --tag, not both.');

  return {
    template: templates[0],
    fields,
    branch: options.get('branch'),
    tag: options.get('tag'),
    directory: options.get('directory'),
    out: options.get('out'),
    yes: options.has('yes'),
    flags: tsbtFlags.filter((flag) => options.has(flag)),
  };
}
