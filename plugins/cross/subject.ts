import { findTargets, readKeyText, resolveLine, splitWords, withAggregates } from 'tsbt';
import type { KeyInfo, Project, State } from 'tsbt';
import { crossOnce } from './keys.ts';

/** What a command line is about. */
export interface Subject {
  /** The key that it runs or shows, if it is about one. */
  readonly key: KeyInfo | undefined;
  /** The projects that it would work in. */
  readonly projects: readonly Project[];
  /** Whether `+` runs it once, and not for each combination. */
  readonly isOnce: boolean;
}

/** Whether a task is marked with `crossOnce` in a project. */
function runsOnce({ build }: State, project: string, task: KeyInfo): boolean {
  return build.graph.find({ project, task }, crossOnce.info)?.value === true;
}

/** Reads a command line as far as is needed to choose its combinations. */
export function subjectOf(state: State, line: string): Subject {
  const { build } = state;
  const resolved = resolveLine(state, line);
  const name = line.slice(0, resolved?.offset).trim();
  const isViewer = resolved?.command.builtIn === true && (name === 'show' || name === 'print');
  const [word = ''] = isViewer ? splitWords(line.slice(resolved.offset)).filter((each) => each !== '--json') : [name];
  const text = readKeyText(word, build.vocabulary);
  const targets =
    'key' in text
      ? findTargets(state, text, { aggregate: name !== 'print' })
      : (resolved?.command.options.targets?.(state) ?? []);
  const ids = new Set(targets.map(({ scope }) => scope.project));
  const found = [...ids].flatMap((id) => build.findProject(id) ?? []);
  const key = 'key' in text && targets.length > 0 ? text.key : undefined;
  return {
    key,
    projects:
      found.length > 0 ? found : build.hooks.selectProjects.call(withAggregates(state.project), state, undefined),
    isOnce: key !== undefined && [...ids].some((id) => runsOnce(state, id, key)),
  };
}
