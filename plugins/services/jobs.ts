import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { foldersUpFrom, isInside, isRecord, listWords, readJson, relativePath, showPath, stopProcess } from 'tsbt';
import { UsageError, writeAtomically, type Invocation, type State, type TaskContext } from 'tsbt';
import { asJson, formatTable } from '../basics/index.ts';
import { startProgram, type ForkOptions, type Program } from '../fork/index.ts';
import { isWatching } from '../watch/index.ts';
import type { Job } from './keys.ts';
import { identify, isRunning, type ProcessIdentity } from './process-identity.ts';

const formatVersion = 1;
const pollMs = 15;
/** Longer than a keeper gives its program. */
const patienceMs = 5000;

/** A job's `job.json`. It leaves out the arguments, which may hold secrets. */
interface JobRecord {
  readonly version: typeof formatVersion;
  readonly project: string;
  readonly module: string;
  readonly program: ProcessIdentity;
  readonly keeper: ProcessIdentity;
}

interface KnownJob extends JobRecord {
  readonly id: number;
  readonly folder: string;
}

const folderIn = (targetRoot: string): string => join(targetRoot, '.jobs');
const logOf = (folder: string): string => join(folder, 'output.log');
const idsIn = (folder: string): number[] =>
  (existsSync(folder) ? readdirSync(folder) : [])
    .map(Number)
    .filter(Number.isInteger)
    .sort((a, b) => a - b);
const isAlive = ({ program }: KnownJob): boolean => isRunning(program);
const describe = ({ id, project, module, program, folder }: KnownJob): Job => ({
  id,
  pid: program.pid,
  project,
  module,
  log: logOf(folder),
});

const isIdentity = (value: unknown): boolean =>
  isRecord(value) && Number.isInteger(value['pid']) && Number(value['pid']) > 1;
const isJobRecord = (value: unknown): value is JobRecord =>
  isRecord(value) && value['version'] === formatVersion && isIdentity(value['program']) && isIdentity(value['keeper']);

function jobsOf({ build, loadError, host }: State): KnownJob[] {
  // A build that does not load has no known root, and its jobs must still be found.
  const above = foldersUpFrom(host.cwd).flatMap((folder) => [join(folder, '.target'), join(folder, 'target')]);
  const home = (loadError ? above : [build.targetRoot]).map(folderIn).find((each) => existsSync(each));
  if (home === undefined) return [];
  return idsIn(home).flatMap((id) => {
    const folder = join(home, String(id));
    try {
      const record = readJson(join(folder, 'job.json'));
      return isJobRecord(record) ? [{ ...record, id, folder }] : [];
    } catch {
      // It is just being started, or just being removed.
      return [];
    }
  });
}

async function stop({ keeper, program, folder }: KnownJob): Promise<void> {
  // On Windows an id says too little, and a signal would kill the keeper at once. It notices that its log is gone.
  if (process.platform === 'win32') rmSync(logOf(folder), { force: true });
  try {
    if (process.platform !== 'win32' && isRunning(keeper)) process.kill(keeper.pid, 'SIGTERM');
  } catch {
    // It has just ended.
  }
  for (const deadline = Date.now() + patienceMs; isRunning(keeper) && Date.now() < deadline;) await delay(pollMs);
  // Something has killed its keeper.
  if (process.platform !== 'win32' && isRunning(program)) await stopProcess(program, true, 'SIGTERM');
  rmSync(folder, { recursive: true, force: true });
}

/** Takes the next number. Making a folder succeeds for one taker only. */
function claimFolder(home: string): { id: number; folder: string } {
  for (let id = (idsIn(home).at(-1) ?? 0) + 1; ; id++) {
    const folder = join(home, String(id));
    if (mkdirSync(folder, { recursive: true }) !== undefined) return { id, folder };
  }
}

/** The jobs that each `~` has started, which its next round replaces. */
const watched = new WeakMap<Invocation, KnownJob[]>();

/** The work of `bgRun` and `bgRunMain`. */
export async function startJob(program: Program, fork: ForkOptions, context: TaskContext): Promise<Job> {
  const { state, host, log, project } = context;
  const { build, invocation } = state;
  const module = relativePath(build.root, program.label === undefined ? program.file : join(host.cwd, program.label));
  const own = isWatching(state) ? (watched.get(invocation) ?? []) : [];
  const isEarlier = (job: KnownJob): boolean =>
    job.module === module && own.some(({ keeper }) => keeper.pid === job.keeper.pid);
  await Promise.all(jobsOf(state).filter(isEarlier).map(stop));
  const { id, folder } = claimFolder(build.createTargetFolder(folderIn(build.targetRoot)));
  try {
    const { pid, keeperPid } = await startProgram(program, fork, context, { backgroundLog: logOf(folder) });
    const record: JobRecord = {
      version: formatVersion,
      project: project.id,
      module,
      program: identify(pid),
      keeper: identify(keeperPid),
    };
    writeAtomically(join(folder, 'job.json'), JSON.stringify(record));
    const job = { ...record, id, folder };
    if (isWatching(state)) watched.set(invocation, [...own.filter((each) => each.module !== module), job]);
    // The project may be one of another build.
    const stopper = `bgStop ${id}${isInside(build.root, host.cwd) ? '' : ` in ${showPath(build.root, host.cwd)}`}`;
    log.info(`Started job ${id}. Its output is in ${showPath(logOf(folder), host.cwd)}; ${stopper} stops it.`);
    return describe(job);
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
}

/** The `bgList` command. */
export function listJobs(state: State, json: boolean): void {
  const { host } = state;
  const jobs = jobsOf(state).map((job) => ({ ...describe(job), status: isAlive(job) ? 'running' : 'ended' }));
  if (json) return state.print(asJson(jobs, 2));
  if (jobs.length === 0) return state.log.info('There are no jobs.');
  const rows = jobs.map(({ id, status, pid, project, module, log }) => [
    String(id),
    status,
    `process ${pid}`,
    project,
    module,
    showPath(log, host.cwd),
  ]);
  state.print(formatTable(rows, host.stdout));
}

/** The `bgStop` command. Each name is a job's number or a project's id; with none, all jobs are meant. */
export async function stopJobs(state: State, names: readonly string[]): Promise<number> {
  const jobs = jobsOf(state);
  const isNamed = (job: KnownJob, name: string): boolean => name === String(job.id) || name === job.project;
  const unknown = names.find((name) => !jobs.some((job) => isNamed(job, name)));
  if (unknown !== undefined) {
    const known = jobs.map(({ id, project }) => `${id} (${project})`);
    throw new UsageError(`There is no job ${unknown}.`, {
      hint:
        known.length > 0 ? `There ${known.length > 1 ? 'are' : 'is'} ${listWords(known, 'and')}.` : 'bgRun starts one.',
    });
  }
  const chosen = jobs.filter((job) => names.length === 0 || names.some((name) => isNamed(job, name)));
  await Promise.all(
    chosen.map(async (job) => {
      const wasAlive = isAlive(job);
      await stop(job);
      state.log.info(
        wasAlive ? `Stopped job ${job.id}, ${job.module}.` : `Job ${job.id}, ${job.module}, had ended already.`,
      );
    }),
  );
  return chosen.length;
}

/** What `bgStop` could be given. */
export const jobNames = (state: State): string[] => jobsOf(state).flatMap(({ id, project }) => [String(id), project]);
