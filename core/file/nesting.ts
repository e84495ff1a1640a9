import { BuildError } from '../error/build-error.ts';

/** How deep the lists and objects of a JSON or YAML file may nest. Whatever reads such a value may then recurse. */
export const deepestNesting = 500;

/** The error for a file that nests deeper than that. */
export const tooDeep = (file: string): BuildError =>
  new BuildError(`This nests more than ${deepestNesting} levels deep.`, { position: { file } });

/** Whether a value has more levels than some number. One that holds itself, through an alias of YAML, does. */
export function nestsOver(value: unknown, levels = deepestNesting): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((part) => nestsOver(part, levels - 1));
}
