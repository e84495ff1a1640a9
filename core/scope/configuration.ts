import { BuildError } from '../error/build-error.ts';

/** A set of sources and dependencies with a purpose, such as the main code or the tests. Its identity is its name. */
export interface Configuration {
  readonly axis: 'configuration';
  readonly name: string;
  /** Another name that it answers to at the prompt and in mappings. */
  readonly alias: string | undefined;
  readonly parents: readonly Configuration[];
  /** This configuration, falling back on others for the keys that it does not define. */
  extend(...parents: Configuration[]): Configuration;
}

function create(name: string, alias: string | undefined, parents: readonly Configuration[]): Configuration {
  return {
    axis: 'configuration',
    name,
    alias,
    parents,
    extend: (...more) => create(name, alias, [...parents, ...more]),
    // A value that holds a configuration is shown with its name alone.
    [Symbol.for('nodejs.util.inspect.custom')]: () => name,
  };
}

/** Declares a configuration. */
export function configuration(name: string, { alias }: { readonly alias?: string } = {}): Configuration {
  if (!/^[\w.-]+$/.test(name)) throw new BuildError(`A configuration's name must be one word, but is "${name}".`);
  return create(name, alias, []);
}

/** The main code. */
export const Compile = configuration('Compile');
/** The main code as it runs. It extends `Compile`. */
export const Runtime = configuration('Runtime').extend(Compile);
/** The tests. It extends `Runtime`. */
export const Test = configuration('Test').extend(Runtime);

/** A configuration and all that it extends, nearest first. */
export function lineage(start: Configuration): Configuration[] {
  const found = new Map([[start.name, start]]);
  for (const { parents } of found.values()) {
    for (const parent of parents) if (!found.has(parent.name)) found.set(parent.name, parent);
  }
  return [...found.values()];
}

/** The configuration that a typed word names. Case matters only where it tells two apart. */
export function findConfiguration(known: readonly Configuration[], word: string): Configuration | undefined {
  return (
    known.find(({ name, alias }) => name === word || alias === word) ??
    known.find(({ name }) => name.toLowerCase() === word.toLowerCase())
  );
}
