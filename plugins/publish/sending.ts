import { BuildError, isBuildError, listWords, type Project, type TaskContext } from 'tsbt';
import { hasScript, runScript, scriptCommands } from '../scripts/index.ts';
import { showDestination } from './destination.ts';
import type { Publication } from './keys.ts';
import { labelOf, type Parcel } from './parcel.ts';

function progressOf({ release: { sent } }: Parcel): string {
  if (sent.length === 0) return 'Nothing was published before it.';
  const named = sent.length > 5 ? `${sent.length} packages` : listWords(sent, 'and');
  return `Published before it: ${named}. Run the command again to go on: a version that is there is skipped.`;
}

/** Whether a `publish` script is a way to start publishing, rather than something to do afterwards. */
const publishesByItself = (project: Project): boolean =>
  scriptCommands(project, 'publish').some(
    (words) =>
      words.includes('publish') && words.some((word) => /^(?:npm|pnpm|yarn|bun|lerna|changeset|tsbt)$/.test(word)),
  );

async function runLaterScripts(context: TaskContext): Promise<void> {
  const { project } = context;
  for (const name of ['publish', 'postpublish']) {
    if (!hasScript(project, name) || (name === 'publish' && publishesByItself(project))) continue;
    // By its line, or else `prepublish`, which npm runs only on an install, would come along.
    await runScript(name, context, { line: project.manifest?.scripts?.[name] ?? '' });
  }
}

/** The work of `publish`. */
export async function send(parcel: Parcel, context: TaskContext): Promise<Publication> {
  const { publication, release } = parcel;
  const { log, host, report, signal } = context;
  const label = labelOf(publication);
  const where = showDestination(publication.destination, host.cwd);
  // `npm run release --dry-run` keeps the option to itself, and tells the script only by this variable.
  if (host.env['npm_config_dry_run'] === 'true' && !publication.isPresent) {
    log.warn(`${label} was not sent to ${where}, since npm was given --dry-run.`);
    report({ status: 'skipped', reason: 'npm_config_dry_run is set' });
    return publication;
  }
  const isSent =
    !publication.isPresent &&
    (await parcel.send(context).catch((cause: unknown) => {
      if (!isBuildError(cause) || cause.category !== 'failure' || signal.aborted) throw cause;
      const hint = [cause.hint, progressOf(parcel)].filter(Boolean).join('\n');
      throw new BuildError(cause.message, { hint, position: cause.position });
    }));
  if (!isSent) {
    const advice = parcel.differs ? ' That tarball differs from this one: to publish a change, raise the version.' : '';
    log.info(`Skipped ${label}, which is in ${where} already.${advice}`);
    report({ status: 'skipped', reason: `${label} is published already` });
    return { ...publication, isPresent: true };
  }
  release.sent.push(label);
  log.info(`Published ${label} to ${where}${publication.tag ? ` as ${publication.tag}` : ''}.`);
  if (parcel.runsScripts) await runLaterScripts(context);
  return publication;
}
