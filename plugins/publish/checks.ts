import { BuildError, listWords, type TaskContext } from 'tsbt';
import { describeMissingFiles } from '../../toolkit/package-managers/missing-files.ts';
import type { Tarball } from '../package/index.ts';
import { whyUnpublished, type Requirement } from './siblings.ts';

/** A range that means something only in the workspace that it was written in. */
const localRange =
  /^(?:(?:file|link|workspace|portal|catalog|patch|exec|git\+file):|\.\.?(?:[/\\]|$)|~[/\\]|[/\\]|[a-z]:[/\\])/i;

function requirementProblems({ field, key, range, sibling }: Requirement, { state }: TaskContext): string[] {
  const reason = sibling && whyUnpublished(sibling.project, state);
  if (reason) return [`It needs ${key}, which ${reason}. Publish that too, bundle it, or move it to devDependencies.`];
  if (!localRange.test(range)) return [];
  return [`${field} has "${key}": "${range}", which means nothing outside this workspace. Give it a version range.`];
}

/** What would keep a package from being installed or loaded, each with a remedy. */
export function problemsOf(tarball: Tarball, requirements: readonly Requirement[], context: TaskContext): string[] {
  const fetched = requirements.filter(({ isFetched }) => isFetched);
  return [
    ...describeMissingFiles(context.project.directory, tarball.missingEntryPoints),
    ...new Set(fetched.flatMap((each) => requirementProblems(each, context))),
  ];
}

/** A shorter secret may be a word that the package has by chance. */
const shortestSecret = 10;

/** With no `files`, a tarball takes in the build's definition, and any token that is written there. */
export function refuseSecrets({ files }: Tarball, secrets: readonly string[]): void {
  const long = secrets.filter(({ length }) => length >= shortestSecret);
  const holders = [...files].filter(([, bytes]) => long.some((secret) => bytes.includes(secret))).map(([path]) => path);
  if (holders.length === 0) return;
  throw new BuildError(`The tarball would give away your credentials, in ${listWords(holders, 'and')}.`, {
    hint: `List only what belongs in the package under "files", or read the secret from the environment.`,
  });
}
