import { aggregate, commands, concurrentRestrictions, listWords, logLevel, onLoad, onUnload, showKey } from 'tsbt';
import type { Build, Entry, PlacedDefinition, Position, ResolvedScope } from 'tsbt';

/** A definition that nothing reads. */
export interface Unread {
  readonly position: Position;
  readonly message: string;
}

/** The scopes in which a key is looked up: by other definitions, or by the kernel. */
function readScopes({ graph, projects, rootProject }: Build, { key }: Entry): ResolvedScope[] {
  if (key.id === concurrentRestrictions.info.id) return [{ project: 'Global' }];
  if (key.id === onLoad.info.id || key.id === onUnload.info.id)
    return [{ project: 'Global' }, { project: rootProject.id }];
  if (key.id === commands.info.id)
    return ['Global', 'ThisBuild', ...projects.map(({ id }) => id)].map((project) => ({ project }));
  return graph.entries.askedIn(key);
}

const isWide = (project: string): boolean => project === 'ThisBuild' || project === 'Global';

/** The scopes in which the definition would have been read, nearest first; or `undefined` if it is fine where it is. */
function betterScopes(build: Build, entry: Entry): ResolvedScope[] | undefined {
  const { scope, key, definitions } = entry;
  // What is made to wait for a reader, as by `itSettings`, is no mistake while it has none.
  if (definitions.every(({ definition }) => definition.isOnDemand)) return undefined;
  if (entry.isRead || key.id === aggregate.info.id || key.id === logLevel.info.id) return undefined;
  // A plugin that defines a key in a scope has a use for it there.
  if (definitions.some(({ origin }) => typeof origin !== 'string' || origin === 'kernel') && !isWide(scope.project))
    return undefined;
  const asked = readScopes(build, entry);
  if (asked.some((each) => build.graph.entries.find(each, key) === entry)) return undefined;
  const near = asked.filter(({ project }) => project === scope.project);
  // A task is there to be typed, unless it was plainly meant to change a built-in one beside it.
  if (key.kind !== 'setting') return key.builtIn && near.length > 0 ? near : undefined;
  // So is a key that no definition reads in any scope, unless it is tucked under a task.
  if (asked.length === 0) return scope.task && !key.builtIn ? [] : undefined;
  const distance = (other: ResolvedScope): number =>
    Number(other.configuration?.name !== scope.configuration?.name) + Number(other.task?.id !== scope.task?.id);
  return (near.length > 0 ? near : asked).toSorted((a, b) => distance(a) - distance(b));
}

function advice(build: Build, { scope, key }: Entry, better: readonly ResolvedScope[]): string {
  const labels = better.slice(0, 3).map((each) => showKey(each, key));
  if (labels.length === 0) return `If a command reads it, add "${key.name}" to excludeLintKeys.`;
  const nearer = isWide(scope.project) ? build.graph.entries.find(better[0]!, key) : undefined;
  const why =
    nearer && !isWide(nearer.scope.project) ? `${showKey(nearer.scope, key)} has a definition of its own. ` : '';
  return `${why}It would be read as ${listWords(labels, 'or')}${better.length > labels.length ? ', among others' : ''}.`;
}

/** The user's definitions among some entries that nothing reads. One that is applied in many projects needs one reader. */
export function findUnread(
  build: Build,
  entries: readonly Entry[],
  isOwn: (placed: PlacedDefinition) => boolean,
): Unread[] {
  const verdicts = new Map<string, Unread | undefined>();
  for (const entry of entries) {
    const better = betterScopes(build, entry);
    for (const { definition } of entry.definitions.filter(isOwn)) {
      const { position } = definition;
      // Definitions that one line makes, as `inConfig` in a loop does, stand or fall together.
      const line = JSON.stringify([
        position,
        entry.key.id,
        definition.scope.configuration?.name,
        definition.scope.task?.id,
      ]);
      if (!better) verdicts.set(line, undefined);
      else if (!verdicts.has(line)) {
        verdicts.set(line, {
          position,
          message: `Nothing reads ${showKey(entry.scope, entry.key)}.\n${advice(build, entry, better)}`,
        });
      }
    }
  }
  return [...verdicts.values()].filter((verdict) => verdict !== undefined);
}
