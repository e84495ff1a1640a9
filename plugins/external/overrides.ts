import { commands, concurrentRestrictions, constant, keyOf, logLevel, onLoad, onUnload, target } from 'tsbt';
import { thisProject, type Build, type Entry, type KeyInfo, type SessionEntry } from 'tsbt';

const ownKeys = new Set(
  [thisProject, target, commands, concurrentRestrictions, logLevel, onLoad, onUnload].map(({ info }) => info.id),
);

/** Whether a key says how tsbt goes about the build in which a stand-in's tasks are scheduled and logged. */
export const staysHere = ({ id }: KeyInfo): boolean => ownKeys.has(id);

const isOverride = ({ key, definitions }: Entry): boolean =>
  key.kind === 'setting' &&
  !staysHere(key) &&
  definitions.some(({ origin }) => (typeof origin === 'string' ? origin !== 'kernel' : !origin.builtIn));

/** The values that one build gives to settings of another's projects, as `set` commands for that other. */
function overridesBy(holder: Build, other: Build): SessionEntry[] {
  return holder.externalProjects.flatMap(({ id, external }) => {
    if (external?.build !== other) return [];
    const entries = holder.graph.entries.all.filter((entry) => entry.scope.project === id && isOverride(entry));
    return entries.map((entry) => {
      const node = holder.graph.nodeOf(entry);
      const definition = keyOf(entry.key, { ...entry.scope, project: undefined }).set(constant(node.value));
      const definitions = [{ ...definition, position: node.owner.definition.position }];
      return { project: external.project.id, definitions, text: node.label };
    });
  });
}

/** What the user's build, and those in between, set in another. The user's has the last word. */
export function overridesIn(other: Build, users: Build): SessionEntry[] {
  return [...users.externalBuilds.toReversed(), users].flatMap((holder) => overridesBy(holder, other));
}
