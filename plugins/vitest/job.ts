import type { TaskContext } from 'tsbt';
import type { TestOutcome, TestReads, TestRequest, TestSetup } from '../test/index.ts';
import type { Site } from './sites.ts';
import type { Launch } from './vitest-process.ts';

/** What one project asks of one site. */
export interface Job {
  readonly launch: Launch;
  readonly site: Site;
  readonly setup: TestSetup;
  readonly context: TaskContext;
  /** With none, the site's files are only listed. */
  readonly run?: {
    readonly request: TestRequest;
    readonly files: readonly string[];
    /** The folders of all the projects that have files at the site. */
    readonly owners: ReadonlySet<string>;
  };
  resolve(answer: JobAnswer): void;
  reject(error: unknown): void;
}

/** What a job gets back. */
export interface JobAnswer {
  /** All of the site's test files. */
  readonly files: readonly string[];
  /** What the site's configuration depends on. */
  readonly configuration: readonly TestReads[];
  readonly outcome: TestOutcome;
}

/** Jobs for one site, from one run of tasks, that go to Vitest as one request. */
export type Batch = readonly [Job, ...Job[]];

/** Whether a batch runs all of its site's files. */
function isWhole(batch: Batch): boolean {
  const folders = batch.map(({ context }) => context.project.directory);
  const owners = [...(batch[0].run?.owners ?? [])];
  return batch.every((job) => job.run?.request.isComplete) && owners.every((owner) => folders.includes(owner));
}

/** Whether to measure coverage if the configuration asks for it. A threshold means nothing for a part of the tests. */
export function allowsCoverage(batch: Batch): boolean {
  const { typedArguments = [], coverage = false } = batch[0].run?.request ?? {};
  if (coverage) return true;
  return typedArguments.length > 0 ? typedArguments.some((word) => word.startsWith('--coverage')) : isWhole(batch);
}
