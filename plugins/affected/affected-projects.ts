import { resolve, sep } from 'node:path';
import { isBuildError, listWords, relativePath, ThisBuild, type State } from 'tsbt';
import { scriptDeclarations, scriptOptions, type DeclaredScripts } from '../scripts/index.ts';
import { findBase } from './base.ts';
import { findCauses } from './causes.ts';
import type { Thing, Way } from './reach.ts';
import { Repository } from './repository.ts';
import { takeSurvey } from './survey.ts';

type ScriptReader = (state: State) => DeclaredScripts;

/** How many of the projects that are left out the line names. */
const mostNamed = 8;

interface Verdict {
  readonly ref: string;
  readonly reached: ReadonlyMap<Thing, Way>;
}

/** Which projects are affected, or why that cannot be told. */
function judge(state: State, readScripts: ScriptReader): Verdict | string {
  const { build, host, options } = state;
  const repository = Repository.around(build.root, host.env);
  if (typeof repository === 'string') return repository;
  const given = options.value('affected') ?? '';
  const base = findBase(repository, given, host.env);
  if (typeof base === 'string') return base;
  const { ref, commits } = base;
  const listing = repository.list();
  const reports = ['summary', 'trace'].flatMap((name) => options.values(name)).map((path) => resolve(host.cwd, path));
  const changed = [
    ...commits.flatMap((commit) => repository.changedSince(commit)),
    ...listing.untracked.filter((file) => !reports.includes(file)),
  ];
  // A job on the main branch itself would otherwise pass without doing anything.
  const isCi = !['', '0', 'false'].includes(host.env.CI ?? '');
  if (isCi && !given && commits.includes(repository.commitOf('HEAD') ?? '') && changed.length === 0) {
    return `this is CI, and ${ref} already has this commit. Name the one before the push with --affected=<ref>`;
  }
  const scripts = state.get(scriptOptions.in(ThisBuild).optional) ? readScripts(state) : () => new Map();
  const survey = takeSurvey(repository, listing, changed, state, scripts);
  const reached = survey.reach.spread(findCauses(changed, { repository, commits }, survey, state));
  return { ref, reached };
}

const describePrefix = (prefix: string, root: string): string =>
  prefix.endsWith(sep) ? `${relativePath(root, prefix) || '.'}/` : `${relativePath(root, prefix)}*`;

/** The cause, and what lies between it and a project. */
function describeWay({ cause, from }: Way, root: string): string {
  const steps: string[] = [];
  for (let step = from; step; step = step.from) {
    const { thing } = step;
    if (typeof thing === 'symbol') steps.unshift('what all projects share');
    else if (typeof thing === 'string') steps.unshift(relativePath(root, thing));
    else steps.unshift('id' in thing ? thing.id : describePrefix(thing.prefix, root));
  }
  return steps.length === 0 ? cause : `${cause}, through ${steps.join(' > ')}`;
}

/** The folders of the projects that no change can reach. Where that cannot be told, it says so and gives none. */
function findUnaffected(state: State, readScripts: ScriptReader): Set<string> {
  const { build, log } = state;
  let verdict: Verdict | string;
  try {
    verdict = judge(state, readScripts);
  } catch (error) {
    if (!isBuildError(error) || error.category !== 'failure') throw error;
    verdict = error.message;
  }
  if (typeof verdict === 'string') {
    log.warn(`--affected runs everything, as ${verdict}.`);
    return new Set();
  }
  const { ref, reached } = verdict;
  const spared = build.projects.filter((project) => !reached.has(project));
  const isOnlyOne = spared.length === build.projects.length - 1;
  const counts = new Map<string, number>();
  for (const project of build.projects) {
    const way = reached.get(project);
    if (!way) continue;
    if (state.options.has('debug')) log.debug(`${project.id} is affected: ${describeWay(way, build.root)}.`);
    // Whatever changes reaches the root, so its cause says the least.
    if (!project.isRoot || isOnlyOne) counts.set(way.cause, (counts.get(way.cause) ?? 0) + 1);
  }
  const [weightiest] = [...counts].sort(([, a], [, b]) => b - a)[0] ?? [];
  const why = weightiest === undefined ? '' : `: ${weightiest}${counts.size > 1 ? ', and more' : ''}`;
  const names = spared.slice(0, mostNamed).map(({ id }) => id);
  const more = spared.length > mostNamed ? [`${spared.length - mostNamed} more`] : [];
  const leftOut = spared.length > 0 ? ` Left out: ${listWords([...names, ...more], 'and')}.` : '';
  log.info(
    `${build.projects.length - spared.length} of ${build.projects.length} projects are affected since ${ref}${why}.${leftOut}`,
  );
  return new Set(spared.map(({ directory }) => directory));
}

/** Loads all that {@link findUnaffected} needs, since projects are selected where nothing can be waited for. */
export async function loadFinder(): Promise<(state: State) => ReadonlySet<string>> {
  const readScripts = await scriptDeclarations();
  return (state) => findUnaffected(state, readScripts);
}
