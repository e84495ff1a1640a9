// A Jest that tsbt is not tested with runs through its own command line. Nothing sees what that reads.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, type ExecResult } from 'tsbt';
import { readRun } from '../../toolkit/jest-report.ts';
import { showRange } from '../../toolkit/release-range.ts';
import { orderFor, type Answer, type Batch, type Job } from './batch.ts';
import { testedReleases } from './versions.ts';

/** `words` go first, since an option of the site's may take all the words that follow it. */
function call({ site, jest, setup, context, run }: Job, words: readonly string[]): Promise<ExecResult> {
  const isConfigured = site.args.some((word) => /^(-c|--config)(=|$)/.test(word));
  const cwd = run && site.cwd;
  const widening = site.widened.flatMap((folder) => [`--roots=${folder}`, `--testMatch=${folder}/**/*.(test|spec).*`]);
  const args = [
    ...words,
    ...(cwd !== undefined && !isConfigured ? [`--config=${site.directory}`] : []),
    ...widening,
    ...site.args,
    ...(run?.request.typedArguments ?? []),
  ];
  return context.exec(site.node, [...site.nodeOptions, join(jest.folder, 'bin/jest.js'), ...args], {
    cwd: cwd ?? site.directory,
    env: { ...site.env, ...setup.environment(site.directory) },
    quiet: !run,
    allowFailure: run !== undefined,
    label: 'Its process',
  });
}

async function list(job: Job): Promise<string[]> {
  const { stdout } = await call(job, ['--listTests', '--json']);
  // A configuration may print too.
  const line = stdout.split('\n').findLast((each) => /^\[("|\])/.test(each));
  if (line === undefined) throw new BuildError('It did not list its test files.', { hint: stdout });
  return JSON.parse(line);
}

/** Serves a batch with Jest's command line, and gives what each of its jobs gets. */
export async function serveByCommand(batch: Batch): Promise<Answer> {
  const [first] = batch;
  const { context, jest, run } = first;
  const configuration = [{ projects: [context.project.buildRoot] }];
  if (!run) return { files: await list(first), configuration, outcome: {} };
  context.log.info(
    `tsbt is tested with Jest ${showRange(testedReleases)}, so ${jest.version} runs through its command line.`,
  );
  const { files, workers, coverage, coverageFolder } = orderFor(batch, run);
  const report = join(context.directory, `${crypto.randomUUID()}.json`);
  const given = [...first.site.args, ...run.request.typedArguments];
  const hasLimit = given.some((word) => /^(-[iw]|--(run-?in-?band|max-?workers))/i.test(word));
  try {
    const { exitCode } = await call(first, [
      ...files,
      '--runTestsByPath',
      '--json',
      `--outputFile=${report}`,
      ...(workers === undefined || hasLimit ? [] : [`--maxWorkers=${workers}`]),
      ...(coverage === 'allowed' ? [] : [`--collectCoverage=${coverage === 'always'}`]),
      ...(coverageFolder === '' ? [] : [`--coverageDirectory=coverage/${coverageFolder}`]),
    ]);
    const { results, errors } = readRun(report, files, { program: 'Jest', exitCode });
    for (const { run: own } of batch)
      for (const result of results) if (own?.files.includes(result.file)) own.request.report(result);
    return { files: [], configuration, outcome: { errors, readsOf: () => configuration, isPartial: true } };
  } finally {
    rmSync(report, { force: true });
  }
}
