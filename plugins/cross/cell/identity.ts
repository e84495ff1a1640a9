import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { isComputation, withAggregates, type Build, type Entry, type Project, type State } from 'tsbt';
import { keyDependencies } from '../../inspect/index.ts';
import { nodeHome, nodeVersion } from '../../node/index.ts';
import { moduleFormat, typescriptHome, typescriptVersion } from '../../typescript/index.ts';
import { covers, switchedAxes, tsbtAxis, withDependencies } from '../axes.ts';
import { isDual } from '../dual/conditions.ts';
import type { CrossAxis } from '../keys.ts';
import type { Combination } from '../switch.ts';
import { assign } from './session.ts';

const homes = new Map([
  [typescriptVersion.name, typescriptHome],
  [nodeVersion.name, nodeHome],
]);

/** Whether a project only holds the others together, so that its own module format is beside the point. */
export function isContainer({ aggregates, manifest, hasFile }: Project): boolean {
  return aggregates.length > 0 && !manifest?.['main'] && !manifest?.['exports'] && !hasFile('src');
}

/** Whether a definition of the user's would come out otherwise with `7.1` in place of `7.1.2`. */
function spellingMatters(state: State, { key }: CrossAxis, value: string): boolean {
  const { build } = state;
  const isUsers = ({ definitions }: Entry): boolean =>
    definitions.some(({ origin }) => (typeof origin === 'string' ? origin !== 'kernel' : !origin.builtIn));
  const readers = build.graph.entries.all.filter(
    (entry) =>
      entry.key.id !== key.info.id &&
      isUsers(entry) &&
      keyDependencies(state, build.graph.nodeOf(entry)).some(({ node }) => node.owner.key.id === key.info.id),
  );
  if (readers.length === 0) return false;
  const other = build.withSession([...build.session, ...assign(state, key, value, new Set(build.projects))]);
  return readers.some((entry) => {
    const [before, after] = [build, other].map(({ graph }) => graph.find(entry.scope, entry.key)?.value);
    return entry.key.kind !== 'setting' || [before].flat().some(isComputation) || !isDeepStrictEqual(before, after);
  });
}

const verdicts = new WeakMap<Build, Map<string, boolean>>();

/** Whether a project is built for a value as it is with no switch at all. */
export function isUsual(state: State, project: Project, axis: CrossAxis, value: string): boolean {
  if (axis === tsbtAxis) return true;
  const { name } = axis.key;
  if (name === moduleFormat.name && isDual(project.manifest)) return true;
  if (name === moduleFormat.name && isContainer(project))
    return withAggregates(project).every(
      (each) => each.external || isContainer(each) || isUsual(state, each, axis, value),
    );
  const own = String(state.get(axis.key.in(project).optional) ?? value);
  if (own === value) return true;
  const home = homes.get(name);
  if (!covers(axis, value, own) || (home && state.get(home.in(project).optional))) return false;
  const known = verdicts.get(state.build) ?? new Map<string, boolean>();
  verdicts.set(state.build, known);
  const question = `${name}=${value}`;
  if (!known.has(question)) known.set(question, !spellingMatters(state, axis, value));
  return known.get(question) === true;
}

/** The part of a combination that makes a difference to some projects. If there is none, they are built in place. */
export function differenceFor(state: State, projects: readonly Project[], values: Combination): Combination {
  const needed = [...withDependencies(projects)];
  const differing = switchedAxes(state, { values }).filter(
    ([axis, value]) => !needed.every((project) => isUsual(state, project, axis, value)),
  );
  return Object.fromEntries(differing.map(([{ key }, value]) => [key.name, value]));
}

/** The name of a combination's folder, which is empty for the default. */
export function cellName(difference: Combination): string {
  const name = Object.entries(difference)
    .map(([axis, value]) => `${axis}-${value}`)
    .join('_');
  const isPlain = name.length <= 100 && Object.entries(difference).every((pair) => /^[\w.-]+$/.test(pair.join('')));
  const digest = (): string => createHash('sha256').update(name).digest('hex').slice(0, 8);
  return isPlain ? name : `${name.replace(/[^\w.-]+/g, '_').slice(0, 80)}-${digest()}`;
}
