import type { Host, Output } from './host.ts';

/** A command-line option. */
export interface OptionSpec {
  /** Its name, without the leading dashes. */
  readonly name: string;
  readonly description: string;
  /** What `--help` calls its value, such as `FILE`. An option without one is a flag. */
  readonly value?: string;
  /** The value may be left out; when given, it must be joined on with `=`. */
  readonly valueIsOptional?: boolean;
  /**
   * The tasks that it may also follow at the prompt, where it then holds for that command alone. With a list, it is only
   * for those, so that a script's option of the same name stays the script's.
   */
  readonly tasks?: 'all' | readonly { readonly info: { readonly id: string } }[];
}

/** The options of one invocation. */
export class Options {
  /** Each option's name and value, in the order given. A flag's value is the empty string. */
  readonly entries: readonly (readonly [name: string, value: string])[];

  constructor(entries: Options['entries'] = []) {
    this.entries = entries;
  }

  /** Whether an option was given. */
  has(name: string): boolean {
    return this.entries.some(([each]) => each === name);
  }

  /** Every value given for an option. */
  values(name: string): string[] {
    return this.entries.filter(([each]) => each === name).map(([, value]) => value);
  }

  /** The last value given for an option. */
  value(name: string): string | undefined {
    return this.values(name).at(-1);
  }

  /** These options and one more. */
  with(name: string, value = ''): Options {
    return new Options([...this.entries, [name, value]]);
  }
}

/** Whether to write colours to a stream, going by `--no-color`, `NO_COLOR`, `FORCE_COLOR` and the terminal. */
export function usesColor({ env, stderr }: Host, options: Options, stream: Output = stderr): boolean {
  if (options.has('no-color')) return false;
  if (env['FORCE_COLOR'] !== undefined) return !['0', 'false'].includes(env['FORCE_COLOR']);
  return !env['NO_COLOR'] && env['TERM'] !== 'dumb' && stream.isTTY === true;
}
