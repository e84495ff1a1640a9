// A Vitest that tsbt is not tested with runs through its own command line. Nothing sees what that reads.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { findFiles, type ExecResult } from 'tsbt';
import { readRun } from '../../toolkit/jest-report.ts';
import { showRange } from '../../toolkit/release-range.ts';
import type { TestReads } from '../test/index.ts';
import { allowsCoverage, type Batch, type Job } from './job.ts';
import { testedReleases } from './versions.ts';

function call(
  { launch, site, setup, context }: Job,
  words: readonly string[],
  isListing: boolean,
): Promise<ExecResult> {
  const env = { ...context.host.env, ...site.env, ...setup.environment(site.directory) };
  // The variable reaches the workers too.
  const options = [env['NODE_OPTIONS'], ...(site.nodeOptions ?? []).map((option) => JSON.stringify(option))];
  const root = site.cwd === undefined ? [] : [`--root=${site.directory}`];
  return context.exec(launch.node, [join(launch.vitest.folder, 'vitest.mjs'), ...words, ...root, ...site.args], {
    cwd: site.cwd ?? site.directory,
    env: { ...env, NODE_OPTIONS: options.filter(Boolean).join(' ') || undefined },
    quiet: isListing,
    allowFailure: !isListing,
    label: 'Vitest',
  });
}

/** The site's test files. Before version 2.1, Vitest cannot list them, so they are those of its default pattern. */
async function list(job: Job, answer: string): Promise<string[]> {
  if (/^([01]|2\.0)\./.test(job.launch.vitest.version))
    return findFiles(job.site.directory, ['**/*.{test,spec}.?(c|m)[jt]s?(x)', '!**/{dist,cypress}/**']);
  await call(job, ['list', '--filesOnly', `--json=${answer}`], true);
  const listed: readonly { readonly file: string }[] = existsSync(answer)
    ? JSON.parse(readFileSync(answer, 'utf8'))
    : [];
  return [...new Set(listed.map(({ file }) => resolve(file)))];
}

async function run(batch: Batch, report: string): Promise<void> {
  const [first] = batch;
  const { version } = first.launch.vitest;
  first.context.log.info(
    `tsbt is tested with Vitest ${showRange(testedReleases)}, so ${version} runs through its command line.`,
  );
  const files = batch.flatMap((job) => job.run?.files ?? []);
  const words = [
    'run',
    ...files,
    ...(allowsCoverage(batch) ? [] : ['--coverage.enabled=false']),
    '--reporter=default',
    '--reporter=json',
    `--outputFile.json=${report}`,
  ];
  const { exitCode } = await call(first, words, false);
  const { results, errors } = readRun(report, files, { program: 'Vitest', exitCode });
  const readsOf = (): TestReads[] => [{ projects: [first.launch.root] }];
  for (const job of batch) {
    for (const result of results) if (job.run?.files.includes(result.file)) job.run.request.report(result);
    job.resolve({ files: [], configuration: [], outcome: { errors, readsOf, isPartial: true } });
  }
}

/** Serves a batch with Vitest's command line, and settles its jobs. */
export async function serveByCommand(batch: Batch): Promise<void> {
  const [first] = batch;
  const answer = join(first.context.directory, `${crypto.randomUUID()}.json`);
  try {
    if (first.run) return await run(batch, answer);
    const files = await list(first, answer);
    for (const job of batch) job.resolve({ files, configuration: [{ projects: [first.launch.root] }], outcome: {} });
  } finally {
    rmSync(answer, { force: true });
  }
}
