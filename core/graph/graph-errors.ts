import { BuildError } from '../error/build-error.ts';
import { isBuiltInFile, showPosition, type Position } from '../error/position.ts';
import { didYouMean } from '../error/suggestion.ts';
import type { Project } from '../project/project.ts';
import { showKey, type KeyInfo, type ResolvedScope } from '../scope/scope.ts';
import type { Entries } from './entries.ts';
import type { Entry, Node, ScopedKey } from './node.ts';

/** Of some entries, the one whose scope is most like `scope`: the same project first, then the fewest differences. */
function nearestEntry(entries: readonly Entry[], scope: ResolvedScope): Entry | undefined {
  const distance = ({ scope: other }: Entry): number =>
    (other.project === scope.project ? 0 : ['ThisBuild', 'Global'].includes(other.project) ? 4 : 8) +
    (other.configuration?.name === scope.configuration?.name ? 0 : other.configuration?.name === 'Compile' ? 1 : 1.5) +
    (other.task?.id === scope.task?.id ? 0 : 2);
  return entries.reduce<Entry | undefined>(
    (best, each) => (!best || distance(each) < distance(best) ? each : best),
    undefined,
  );
}

/** What was probably meant by a key that is not defined in a scope. */
export function likelyMeant(entries: Entries, { scope, key }: ScopedKey, except?: Entry): string | undefined {
  const others = entries.of(key).filter((entry) => entry !== except);
  const nearest = nearestEntry(others, scope);
  if (nearest) return `Did you mean ${showKey(nearest.scope, key)}?`;
  const names = entries.keys().flatMap(({ name, namespace }) => (namespace === undefined ? name : []));
  return didYouMean(key.name, names);
}

/** A definition reads a key that no delegate of the scope defines. */
export function undefinedReference(
  reader: Node,
  wanted: ScopedKey,
  isOwnKey: boolean,
  hint: string | undefined,
): BuildError {
  const { operation, position } = reader.owner.definition;
  const shown = showKey(wanted.scope, wanted.key);
  // A command that asks for a key is no key itself, and has no name to show.
  if (reader.owner.key.namespace === 'kernel') {
    return new BuildError(`${shown} is not defined.`, {
      position: isBuiltInFile(position.file) ? undefined : position,
      hint,
    });
  }
  if (!isOwnKey) return new BuildError(`${reader.label} reads ${shown}, which is not defined.`, { position, hint });
  const verb = { set: 'reads', append: 'appends to', remove: 'removes from', update: 'updates' }[operation];
  return new BuildError(`${reader.label} ${verb} its previous definition, but has none.`, {
    position,
    hint: hint ?? 'Give it a value with set first.',
  });
}

/** The error for an input of a kind that its reader may not have, if it is one. */
export function wrongKind(reader: Node, input: Node): BuildError | undefined {
  if (input.kind === 'setting' || reader.kind === 'input' || reader.recipe.type === 'applied') return undefined;
  if (input.kind === 'task' && reader.kind === 'task') return undefined;
  const { position } = reader.owner.definition;
  const what = input.recipe.type === 'parser' ? 'a parser' : input.kind === 'task' ? 'a task' : 'an input task';
  const read = input.parent ? what : `${input.label}, which is ${what}`;
  if (reader.kind === 'setting') {
    const subject =
      reader.owner.key.kind === 'setting' ? `The setting ${reader.label}` : `A setting in ${reader.label}`;
    return new BuildError(`${subject} reads ${read}.`, {
      position,
      hint: 'A setting is computed once, at load, and may read only settings. Make it a task.',
    });
  }
  return new BuildError(`The task ${reader.label} reads ${read}.`, {
    position,
    hint: input.recipe.type === 'parser' ? 'Declare it with inputKey.' : "Give it its arguments with toTask('...').",
  });
}

/** Where a build definition calls `dependsOn` for one of the steps of a cycle. */
function declaredEdge(steps: readonly Node[], projects: readonly Project[]): Position | undefined {
  const ids = steps.map(({ owner }) => owner.scope.project);
  return ids
    .flatMap((id, index) =>
      (projects.find((project) => project.id === id)?.dependencies ?? []).filter(
        ({ project }) => project.id === ids[(index + 1) % ids.length],
      ),
    )
    .find(({ isDiscovered }) => !isDiscovered)?.position;
}

/** Whether a node comes from no built-in plugin. */
export const isUsers = ({ owner: { origin } }: Node): boolean => typeof origin === 'string' || !origin.builtIn;

/** Each node of `path` reads the next, and the last reads the first. */
export function cycleError(path: readonly Node[], cwd: string, projects: readonly Project[] = []): BuildError {
  const owners = path.filter((node, index) => node.owner !== path[index - 1]?.owner);
  if (owners.length > 1 && owners[0]?.owner === owners.at(-1)?.owner) owners.pop();
  const start = Math.max(0, owners.findIndex(isUsers));
  const steps = [...owners.slice(start), ...owners.slice(0, start)];
  const place = (node: Node): string =>
    isUsers(node) ? ` (${showPosition(node.owner.definition.position, cwd)})` : '';
  const lines = [...steps.map((node) => node.label + place(node)), steps[0]?.label];
  if (lines.length > 50) lines.splice(20, lines.length - 40, `... ${lines.length - 40} more`);
  return new BuildError(`There is a cycle:\n${lines.join('\n  → ')}`, {
    position: steps[0] && isUsers(steps[0]) ? steps[0].owner.definition.position : declaredEdge(steps, projects),
  });
}

/** Two keys have one name and different kinds. */
export function kindClash(first: KeyInfo, second: KeyInfo, cwd: string): BuildError {
  const kinds = { setting: 'a setting', task: 'a task', input: 'an input task' };
  const other = `${kinds[first.kind]} at ${showPosition(first.position, cwd)}`;
  return new BuildError(`The key ${second.name} is declared as ${kinds[second.kind]} here, and as ${other}.`, {
    position: second.position,
    hint: 'A key is known by its name. Rename one of them.',
  });
}
