import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { BuildError, isBuildError, readText } from 'tsbt';
import { showPath, type TaskContext } from 'tsbt';
import type { TestDiscovery, TestOutcome, TestReads, TestRequest, TestSetup } from '../test/index.ts';
import type { Answer, Job } from './batch.ts';
import { JestQueue } from './queue.ts';
import { candidatesFor, decidingFiles, type Site } from './sites.ts';
import { findJest, type InstalledJest } from './versions.ts';

/** What the projects share in one run of tasks. */
interface Shared {
  readonly queue: JestQueue;
  /** By project and site. A project's files are all there before it first asks, but another's may not be. */
  readonly listings: Map<string, Promise<Answer>>;
}

const runs = new WeakMap<AbortSignal, Shared>();

function sharedBy({ signal }: TaskContext): Shared {
  const shared = runs.get(signal) ?? { queue: new JestQueue(), listings: new Map() };
  runs.set(signal, shared);
  return shared;
}

/** Ends the processes of the run of tasks that has this signal. */
export async function endRun(signal: AbortSignal): Promise<void> {
  await runs.get(signal)?.queue.dispose();
}

function jestFor(site: Site, { project }: TaskContext): InstalledJest {
  const jest = findJest(site.directory) ?? findJest(project.directory);
  if (jest) return jest;
  throw new BuildError('The tests use Jest, which is not installed.', {
    position: { file: join(project.directory, 'package.json') },
    hint: 'Add jest to devDependencies, and tsbt installs it.',
  });
}

async function submit(site: Site, setup: TestSetup, context: TaskContext, run?: Job['run']): Promise<Answer> {
  const jest = jestFor(site, context);
  try {
    return await sharedBy(context).queue.submit({ site, jest, setup, context, run });
  } catch (error) {
    if (!isBuildError(error) || error.category !== 'failure') throw error;
    // What Jest throws outside a test comes from a configuration, a global setup or an argument.
    const message = stripVTControlCharacters(error.message).replace(/^● /, '').trim();
    throw new BuildError(`Jest could not run in ${showPath(site.directory, context.host.cwd)}: ${message}`, {
      hint: error.hint,
    });
  }
}

function list(site: Site, setup: TestSetup, context: TaskContext): Promise<Answer> {
  const { listings } = sharedBy(context);
  const key = JSON.stringify([context.project.directory, site]);
  const listing = listings.get(key) ?? submit(site, setup, context);
  listings.set(key, listing);
  return listing;
}

/** A site with the files that it has, in the project and elsewhere. */
interface Listed {
  readonly site: Site;
  readonly own: readonly string[];
  readonly all: readonly string[];
}

/** Jest's patterns take in other frameworks' files too. */
function isForeign(file: string): boolean {
  const imports =
    /^(?:import\b[^'"]*|(?:const|let|var)\b[^'"]*\brequire\()['"](vitest|node:test|@playwright\/test)['"]/m;
  return imports.test(readText(file).replace(/`[^`]*`/g, ''));
}

/** The first sites that have files in the project, and what was read to find that out. */
async function choose(
  setup: TestSetup,
  configured: readonly string[],
  context: TaskContext,
): Promise<{ listed: Listed[]; reads: TestReads[] }> {
  const { project, state } = context;
  const { commands, rootCommands } = setup;
  const reads = [decidingFiles(project, state.build.rootProject)];
  // Where a script calls Jest, its own list is the truth.
  const isOwn = (file: string, site: Site): boolean =>
    setup.owns(file, site.directory) && (commands.length + rootCommands.length > 0 || !isForeign(file));
  for (const sites of candidatesFor(project, state.build.rootProject, setup, configured)) {
    const listed: Listed[] = [];
    for (const { yields, ...site } of sites) {
      const taken = new Set(yields ? listed.flatMap(({ own }) => own) : []);
      const { files, configuration } = await list(site, setup, context);
      listed.push({ site, own: files.filter((file) => !taken.has(file) && isOwn(file, site)), all: files });
      reads.push(...configuration);
    }
    if (listed.some(({ own }) => own.length > 0)) return { listed, reads };
  }
  return { listed: [], reads };
}

/** The files in a project that Jest would run. */
export async function discover(setup: TestSetup, context: TaskContext): Promise<TestDiscovery> {
  const { listed, reads } = await choose(setup, setup.arguments, context);
  return { files: listed.flatMap(({ own }) => own), reads };
}

/** Runs a project's files, in one run with those of the other projects at the same site. */
export async function run(request: TestRequest, context: TaskContext): Promise<TestOutcome> {
  const { build } = context.state;
  const configured = request.arguments.slice(0, request.arguments.length - request.typedArguments.length);
  const { listed, reads } = await choose(request, configured, context);
  const wanted = new Set(request.files);
  const parts: { files: readonly string[]; outcome: TestOutcome }[] = [];
  for (const { site, own, all } of listed) {
    const files = own.filter((file) => wanted.has(file));
    if (files.length === 0) continue;
    const projects = new Set(all.flatMap((file) => build.projectAt(file) ?? []));
    const owners = new Set([...projects].filter((each) => each.hasPlugin('jest')).map(({ directory }) => directory));
    // A global setup, a report and a coverage threshold are about all of a site's projects together.
    if (owners.size > 1) await request.othersReady();
    parts.push({ files, outcome: (await submit(site, request, context, { request, files, all, owners })).outcome });
  }
  const readsOf = (file: string): TestReads[] =>
    parts.filter(({ files }) => files.includes(file)).flatMap(({ outcome }) => outcome.readsOf?.(file) ?? []);
  return {
    errors: parts.flatMap(({ outcome }) => outcome.errors ?? []),
    readsOf: (file) => [...reads, ...readsOf(file)],
    reads: parts.flatMap(({ outcome }) => outcome.reads ?? []),
    isPartial: parts.some(({ outcome }) => outcome.isPartial),
  };
}
