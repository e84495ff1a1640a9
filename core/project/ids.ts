import { basename } from 'node:path';
import { BuildError } from '../error/build-error.ts';
import type { Position } from '../error/position.ts';
import { relativePath } from '../file/path.ts';

/** What a project could be called. */
export interface Naming {
  readonly directory: string;
  readonly packageName: string | undefined;
  /** The id that the build definition gives it. */
  readonly given: { readonly id: string; readonly position: Position } | undefined;
}

const reserved = ['ThisBuild', 'Global'];

/** Gives each folder an id: the first of its possible names that no project with a better or equal claim wants. */
export function chooseIds(root: string, namings: readonly Naming[]): Map<string, string> {
  const ids = new Map<string, string>();
  const owners = new Map<string, string>(reserved.map((id) => [id, '']));
  const assign = (directory: string, id: string): void => {
    ids.set(directory, id);
    owners.set(id, directory);
  };
  for (const { directory, given } of namings) {
    if (!given) continue;
    const owner = owners.get(given.id);
    if (owner !== undefined) {
      const taken = owner ? `the project in ${relativePath(root, owner) || '.'} has it` : 'it names a scope';
      throw new BuildError(`A project cannot have the id ${given.id}: ${taken}.`, { position: given.position });
    }
    assign(directory, given.id);
  }
  const rules: ((naming: Naming) => string | undefined)[] = [
    ({ packageName }) => packageName?.replace(/^@[^/]*\//, ''),
    // A root is often named after its main package, which then has the better claim.
    ({ packageName, directory }) => (directory === root ? undefined : packageName),
    ({ packageName }) => packageName,
    ({ directory }) => basename(directory),
    ({ directory }) => relativePath(root, directory) || 'root',
    ({ directory }) => `./${relativePath(root, directory)}`,
  ];
  for (const rule of rules) {
    const claims = new Map<string, string[]>();
    for (const naming of namings) {
      const id = ids.has(naming.directory) ? undefined : rule(naming);
      if (id && !owners.has(id)) claims.set(id, [...(claims.get(id) ?? []), naming.directory]);
    }
    for (const [id, [only, rival]] of claims) if (only !== undefined && rival === undefined) assign(only, id);
  }
  return ids;
}
