import { UsageError, type Environment } from 'tsbt';
import type { Repository } from './repository.ts';

/** What the working tree is compared with. */
export interface Base {
  readonly ref: string;
  /** Its merge bases with `HEAD`. After a criss-cross merge there are several. */
  readonly commits: readonly string[];
}

/** The variables in which CI services name the branch that a pull request goes into. */
const targetVariables = [
  'GITHUB_BASE_REF',
  'CI_MERGE_REQUEST_TARGET_BRANCH_NAME',
  'BITBUCKET_PR_DESTINATION_BRANCH',
  'BUILDKITE_PULL_REQUEST_BASE_BRANCH',
];

function candidatesFor(given: string, env: Environment): string[] {
  // A CI checkout has no local branch but its own.
  if (given) return [given, `origin/${given}`];
  const target = targetVariables.map((name) => env[name]).find(Boolean);
  return target ? [`origin/${target}`, target] : ['origin/HEAD', 'origin/main', 'origin/master', 'main', 'master'];
}

/** The base for `--affected=<given>`, or else why there is none. */
export function findBase(repository: Repository, given: string, env: Environment): Base | string {
  const candidates = candidatesFor(given, env);
  const isShallow = (): boolean => repository.ask('rev-parse', '--is-shallow-repository')?.trim() === 'true';
  for (const ref of candidates) {
    const commit = repository.commitOf(ref);
    if (commit === undefined) continue;
    const commits = repository.ask('merge-base', '--all', commit, 'HEAD')?.trim().split('\n');
    if (commits) return { ref, commits };
    return isShallow() ? `this shallow clone lacks the merge base with ${ref}` : `HEAD shares no commit with ${ref}`;
  }
  const wanted = given || (candidates.length === 2 ? candidates[0] : 'a main branch');
  if (isShallow()) return `this shallow clone lacks ${wanted}`;
  // CI names a commit that is gone after a forced push, and one of zeros for a new branch.
  if (!given || /^[\da-f]{40,}$/.test(given)) return `the repository lacks ${wanted}`;
  throw new UsageError(`--affected=${given} names no branch, tag or commit.`, { hint: 'See git branch --all.' });
}
