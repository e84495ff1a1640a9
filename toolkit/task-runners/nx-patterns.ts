import type { Workspace } from './task-runner.ts';

/** What a pattern can choose a project of Nx by. */
export interface Labelled {
  readonly name: string;
  /** Its folder from the workspace's root, or `.`. */
  readonly root: string;
  readonly tags: readonly string[];
}

/** Whether Nx takes a name for a glob. */
export const isPattern = (text: string): boolean => /[*|{}()[]/.test(text);

/** The projects that Nx's patterns choose: names, words of names, globs, folders, `tag:` and `!`. */
export function matchProjects<Project extends Labelled>(
  { globMatcher }: Pick<Workspace, 'globMatcher'>,
  patterns: readonly string[],
  projects: readonly Project[],
): Project[] {
  const matching = (pattern: string): readonly Project[] => {
    const [, kind, value = ''] = /^(?:(name|tag|directory):)?(.*)$/.exec(pattern) ?? [];
    const exact = projects.filter(({ name }) => name === pattern || (kind === 'name' && name === value));
    if (exact.length > 0 || value === '') return exact;
    if (value === '*') return projects;
    const isMatch = isPattern(value) ? globMatcher([value]) : (text: string) => text === value;
    if (kind === 'tag') return projects.filter(({ tags }) => tags.some(isMatch));
    const word = new RegExp(`(?<![@a-z0-9-])${value.replace(/\W/g, '\\$&')}(?![@a-z0-9-])`, 'i');
    const named = projects.filter(({ name }) => (isPattern(value) ? isMatch(name) : word.test(name)));
    const isByName = kind === 'name' || (kind === undefined && named.length > 0);
    return isByName ? named : projects.filter(({ root }) => isMatch(root));
  };
  const chosen = new Set(patterns[0]?.startsWith('!') ? projects : []);
  for (const pattern of patterns) {
    if (pattern.startsWith('!')) for (const project of matching(pattern.slice(1))) chosen.delete(project);
    else for (const project of matching(pattern)) chosen.add(project);
  }
  return [...chosen];
}
