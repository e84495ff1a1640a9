import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { BuildError, findPackage, isBuildError, readManifest, readText, RecordingReader } from 'tsbt';
import { showPath, type Project, type TaskContext } from 'tsbt';
import type { TestDiscovery, TestOutcome, TestReads, TestRequest, TestSetup } from '../test/index.ts';
import type { Answer, Job } from './batch.ts';
import { oldestMajor } from './command.ts';
import { JestQueue } from './queue.ts';
import { candidatesFor, decidingFiles, type Site } from './sites.ts';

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

function findJest(site: Site, { project }: TaskContext): string {
  const files = new RecordingReader();
  files.stopRecording();
  const folder = findPackage(files, site.directory, 'jest') ?? findPackage(files, project.directory, 'jest');
  if (folder === undefined) {
    throw new BuildError('The tests use Jest, which is not installed.', {
      position: { file: join(project.directory, 'package.json') },
      hint: 'Add jest to devDependencies, and tsbt installs it.',
    });
  }
  const version = readManifest(files, folder)?.version ?? '0';
  if (Number.parseInt(version, 10) >= oldestMajor) return folder;
  throw new BuildError(`tsbt drives Jest ${oldestMajor} and later, but ${version} is installed.`, {
    hint: "Upgrade it, or use disablePlugins('jest'), and the tests run through the test script.",
  });
}

async function submit(site: Site, setup: TestSetup, context: TaskContext, run?: Job['run']): Promise<Answer> {
  const jest = findJest(site, context);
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

/** Jest's patterns take in other frameworks' files too. A script that calls Jest runs them, unless an adapter will. */
function isForeign(file: string, isCalled: boolean, project: Project): boolean {
  const imports =
    /^(?:import\b[^'"]*|(?:const|let|var)\b[^'"]*\brequire\()['"](vitest|node:test|@playwright\/test)['"]/gm;
  return [
    ...readText(file)
      .replace(/`[^`]*`/g, '')
      .matchAll(imports),
  ].some(([, name = '']) => !isCalled || project.hasPlugin(name.replace(':', '-')));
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
  const isOwn = (file: string, site: Site): boolean =>
    setup.owns(file, site.directory) && !isForeign(file, commands.length + rootCommands.length > 0, project);
  for (const sites of candidatesFor(project, state.build.rootProject, setup, configured)) {
    const listed: Listed[] = [];
    for (const site of sites) {
      const { files, configuration } = await list(site, setup, context);
      listed.push({ site, own: files.filter((file) => isOwn(file, site)), all: files });
      reads.push(...configuration);
    }
    if (listed.some(({ own }) => own.length > 0)) return { listed, reads };
  }
  return { listed: [], reads };
}

/** The files in a project that Jest would run. */
export async function discover(setup: TestSetup, context: TaskContext): Promise<TestDiscovery> {
  const { listed, reads } = await choose(setup, setup.arguments, context);
  const isRunByRoot =
    setup.rootCommands.length > 0 && listed.every(({ site }) => site.directory === context.project.buildRoot);
  return { files: listed.flatMap(({ own }) => own), reads, isRunByRoot };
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
