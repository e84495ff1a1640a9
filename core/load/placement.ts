import { isDeepStrictEqual } from 'node:util';
import type { Definition } from '../definition/definition.ts';
import { isComputation, someRecipe, type Recipe } from '../definition/recipe.ts';
import { blame } from '../error/build-error.ts';
import type { Origin, PlacedDefinition } from '../graph/node.ts';
import { resolveScope, type ProjectIndex } from '../graph/scopes.ts';
import { showKey, type ResolvedScope } from '../scope/scope.ts';

/** Whether a definition could mean something else in each project in which it is written. */
function readsItsProject({ computation, items = [], enclosing }: Definition): boolean {
  const isLocal = (recipe: Recipe): boolean => recipe.type === 'files' || ('scope' in recipe && !recipe.scope.project);
  return !enclosing.project && [computation, ...items.filter(isComputation)].some((each) => someRecipe(each, isLocal));
}

function isSame(a: Definition, b: Definition): boolean {
  if (a.computation === b.computation) return true;
  return (
    a.items !== undefined && isDeepStrictEqual([a.position, a.operation, a.items], [b.position, b.operation, b.items])
  );
}

/** Gives definitions their scopes, in the order in which they apply. */
export class Placement {
  readonly definitions: PlacedDefinition[] = [];
  readonly errors: Error[] = [];
  readonly #index: ProjectIndex;
  /** What projects have defined outside themselves, by scoped key, with the project that did. */
  readonly #outside = new Map<string, { definition: Definition; project: string }[]>();

  constructor(index: ProjectIndex) {
    this.#index = index;
  }

  /** Adds definitions that are written in a project, in `ThisBuild` or in `Global`. */
  add(definitions: readonly Definition[], project: string, origin: Origin): void {
    const base = { project };
    for (const definition of definitions) {
      try {
        const context = resolveScope(this.#index, definition.enclosing, base);
        const scope = resolveScope(this.#index, definition.scope, context);
        if (scope.project !== project && origin !== 'session' && this.#isRepeat(definition, scope, project)) continue;
        this.definitions.push({ definition, key: definition.key, scope, context, origin });
      } catch (error) {
        this.errors.push(blame(definition.key.name, error, definition.position));
      }
    }
  }

  /** What a plugin appends to a list in `ThisBuild` is appended once, however many projects activate the plugin. */
  #isRepeat(definition: Definition, scope: ResolvedScope, project: string): boolean {
    if (readsItsProject(definition)) return false;
    const label = showKey(scope, definition.key);
    const earlier = this.#outside.get(label) ?? [];
    if (earlier.some((each) => each.project !== project && isSame(each.definition, definition))) return true;
    this.#outside.set(label, [...earlier, { definition, project }]);
    return false;
  }
}
