import { join } from 'node:path';
import { BuildError, isBuildError, isRecord, readText, resident } from 'tsbt';
import { fileNameFor, showPath, type TaskContext } from 'tsbt';
import type { TestDiscovery, TestOutcome, TestReads, TestRequest, TestSetup } from '../test/index.ts';
import type { Job, JobAnswer } from './job.ts';
import { VitestQueue } from './queue.ts';
import { candidatesFor, decidingFiles, type Candidate, type Site } from './sites.ts';
import { findVitest } from './versions.ts';
import type { Launch } from './vitest-process.ts';

/** Variables that a shell changes from one command to the next, and that are no reason to start again. */
const passingVariables = /^(_|PWD|OLDPWD|SHLVL|INIT_CWD|npm_(package|lifecycle)_.*)$/;

function launchFor(site: Site, setup: TestSetup, { project, host }: TaskContext): Launch {
  const from = site.isShared ? project.directory : site.directory;
  const vitest = findVitest(from) ?? findVitest(project.directory);
  if (!vitest) {
    throw new BuildError('The tests use Vitest, which is not installed.', {
      position: { file: join(project.directory, 'package.json') },
      hint: 'Add vitest to devDependencies, and tsbt installs it.',
    });
  }
  const kept = Object.entries(host.env)
    .filter(([name]) => !passingVariables.test(name))
    .sort();
  // Node.js reads these only as it starts.
  const { NODE_PATH = host.env['NODE_PATH'], NODE_OPTIONS = host.env['NODE_OPTIONS'] } = setup.environment(from);
  const env = { ...Object.fromEntries(kept), NODE_PATH, NODE_OPTIONS, ...site.env, TSBT_TRACE: '' };
  return {
    vitest,
    node: setup.fork.node.executable,
    root: project.buildRoot,
    installed: setup.installed.root,
    env,
  };
}

async function submit(site: Site, setup: TestSetup, context: TaskContext, run?: Job['run']): Promise<JobAnswer> {
  const queue = resident(
    'vitest',
    () => new VitestQueue(),
    (each) => each.dispose(),
  );
  try {
    const launch = launchFor(site, setup, context);
    // A command line cannot stand in for several folders.
    const own =
      site.isShared && !launch.vitest.isTested ? { directory: context.project.directory, isShared: false } : {};
    return await queue.submit({ launch, site: { ...site, ...own }, setup, context, run });
  } catch (error) {
    if (!isBuildError(error) || !isRecord(error.cause)) throw error;
    // What Vitest throws outside a test comes from a configuration, a global setup or an argument.
    const frames = [
      ...String(error.cause['stack']).matchAll(/(?:\(|at )(?:file:\/\/)?([^\s()][^()\n]*?):(\d+):(\d+)\)?$/gm),
    ];
    const [, file, line, column] =
      frames.find(([, path = '']) => path.startsWith(context.project.buildRoot) && !path.includes('node_modules')) ??
      [];
    throw new BuildError(`Vitest could not run in ${showPath(site.directory, context.host.cwd)}: ${error.message}`, {
      position: file === undefined ? undefined : { file, line: Number(line), column: Number(column) },
    });
  }
}

/** A site with the files that it has, in the project and elsewhere. */
interface Listed {
  readonly site: Site;
  readonly own: readonly string[];
  readonly all: readonly string[];
}

/** The first candidate that has files in the project, and what was read to find that out. */
async function choose(
  candidates: readonly Candidate[],
  setup: TestSetup,
  context: TaskContext,
): Promise<{ listed: Listed[]; reads: TestReads[] }> {
  const { project } = context;
  const reads: TestReads[] = [decidingFiles(project)];
  let unlisted: Listed[] = [];
  for (const { sites, needsImport } of candidates) {
    const isVitests = (file: string): boolean => {
      // Where a script calls Vitest, its own list is the truth.
      if (setup.commands.length + setup.rootCommands.length > 0 && !needsImport) return true;
      const imported = new Set(
        [...readText(file).matchAll(/\b(?:from|require\()\s*['"](vitest|node:test)['"/]/g)].map(([, name]) => name),
      );
      return imported.has('vitest') || (!needsImport && (imported.size === 0 || !project.hasPlugin('node-test')));
    };
    // Most projects that are here only because the root has Vitest have no tests, and need not start it.
    if (needsImport && !setup.candidates.some(isVitests)) continue;
    const listed: Listed[] = [];
    for (const { yields, ...site } of sites) {
      const taken = new Set(yields ? listed.flatMap(({ own }) => own) : []);
      const { files, configuration } = await submit(site, setup, context);
      const own = files.filter((file) => !taken.has(file) && setup.owns(file, site.directory) && isVitests(file));
      listed.push({ site, own, all: files });
      reads.push(...configuration);
    }
    if (listed.some(({ own }) => own.length > 0)) return { listed, reads };
    // A configuration's `include` is usually written for `Test` alone, and need not reach another's folders.
    if (setup.directories.length === 0 || unlisted.length > 0) continue;
    const own = setup.candidates.filter(
      (file) => /\.(test|spec)\.\w+$/.test(file) && setup.owns(file, project.directory) && isVitests(file),
    );
    unlisted = sites.slice(0, 1).map((site) => ({ site, own, all: own }));
  }
  return { listed: unlisted, reads };
}

/** The files in a project that Vitest would run. */
export async function discover(setup: TestSetup, context: TaskContext): Promise<TestDiscovery> {
  const { listed, reads } = await choose(candidatesFor(context.project, setup, setup.arguments), setup, context);
  return { files: listed.flatMap(({ own }) => own), reads };
}

/** Runs a project's files, in one run with those of the other projects at the same site. */
export async function run(request: TestRequest, context: TaskContext): Promise<TestOutcome> {
  const { project, state } = context;
  const { typedArguments: typed, group } = request;
  const configured = request.arguments.slice(0, request.arguments.length - typed.length);
  const later = [
    ...(request.isParallel ? [] : ['--no-file-parallelism']),
    ...(request.coverage ? ['--coverage.enabled'] : []),
    ...(request.coverage && group !== undefined ? [`--coverage.reportsDirectory=coverage/${fileNameFor(group)}`] : []),
    ...typed,
  ];
  const candidates = candidatesFor(project, request, configured, later);
  const [only, ...others] = candidates.flatMap(({ sites }) => sites);
  const { listed, reads } =
    only?.isShared && others.length === 0
      ? { listed: [{ site: only, own: request.files, all: [] }], reads: [decidingFiles(project)] }
      : await choose(candidates, request, context);
  const wanted = new Set(request.files);
  const parts: { files: readonly string[]; outcome: TestOutcome }[] = [];
  for (const { site, own, all } of listed) {
    const files = own.filter((file) => wanted.has(file));
    if (files.length === 0) continue;
    const projects = new Set(all.flatMap((file) => state.build.projectAt(file) ?? []));
    const owners = new Set([...projects].filter((each) => each.hasPlugin('vitest')).map(({ directory }) => directory));
    // A global setup, a report and a coverage threshold are about all of a site's projects together.
    if (owners.size > 1) await request.othersReady();
    const withArguments = { ...site, args: [...site.args, ...later] };
    parts.push({ files, outcome: (await submit(withArguments, request, context, { request, files, owners })).outcome });
  }
  const readsOf = (file: string): TestReads[] =>
    parts
      .filter(({ files }) => files.includes(file))
      .flatMap(({ outcome }) => outcome.readsOf?.(file) ?? [{ isIncomplete: true }]);
  return {
    errors: parts.flatMap(({ outcome }) => outcome.errors ?? []),
    readsOf: (file) => [...reads, ...readsOf(file)],
    reads: parts.flatMap(({ outcome }) => outcome.reads ?? []),
    isPartial: parts.some(({ outcome }) => outcome.isPartial),
  };
}
