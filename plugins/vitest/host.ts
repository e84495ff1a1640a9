// The main module of a Vitest process. Its arguments are the URL of `vitest/node` and Vitest's major version.
import type { Environment } from 'tsbt';
import type { VitestError, VitestModule } from './api.ts';
import type { Reply, Request, RunOrder } from './protocol.ts';
import { toTestError } from './results.ts';
import { Session, type Traced } from './session.ts';

/** Each holds a Vite server and its transformed modules. */
const mostSessions = 32;
/** Less than tsbt waits before it kills the process. */
const teardownMs = 2500;

const [url = '', major = ''] = process.argv.slice(2);
const sessions = new Map<string, Session>();
const send = (reply: Reply): void => void (process.connected && process.send?.(reply, () => {}));

Object.assign(process.env, { TEST: 'true', VITEST: 'true', NODE_ENV: process.env['NODE_ENV'] ?? 'test' });
const ownEnv = { ...process.env };
const loading: Promise<VitestModule> = import(url);
loading.catch(() => {});

// On the channel, output arrives before the reply that ends its request.
for (const stream of [process.stdout, process.stderr]) {
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    send({ type: 'output', text: Buffer.from(chunk).toString() });
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

function setEnvironment(env: Environment): void {
  for (const name of Object.keys(process.env)) if (env[name] === undefined) delete process.env[name];
  for (const [name, value] of Object.entries(env)) if (value !== undefined) process.env[name] = value;
}

/** Ends this process and all that it started, even if tsbt is no longer there to. */
async function stop(): Promise<void> {
  const closed = Promise.allSettled([...sessions.values()].map((session) => session.close()));
  await Promise.race([closed, new Promise((done) => setTimeout(done, teardownMs))]);
  if (process.platform !== 'win32') process.kill(-process.pid, 'SIGKILL');
  process.exit(1);
}

/** Each Vitest adds listeners that exit at once, with no teardown. */
function takeSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.removeAllListeners(signal).on(signal, () => void stop());
}

const traced: Traced = async (env, work) => {
  Object.assign(process.env, env);
  try {
    return await work();
  } finally {
    for (const name of Object.keys(env)) process.env[name] = '';
  }
};

/** Ends as `vitest run` does, so that a teardown, a late rejection or a listener for `exit` has its say in the status. */
async function finish(last: Session, { setupTraceEnv }: RunOrder): Promise<void> {
  const { exitCode } = process;
  await Promise.allSettled([...sessions.values()].filter((each) => each !== last).map((each) => each.close()));
  process.exitCode = exitCode;
  await traced(setupTraceEnv, () => last.close());
  setTimeout(() => process.exit(), last.teardownMs).unref();
  process.channel?.unref();
}

async function serve({ site, env, traceEnv, edited, folders, run }: Request): Promise<void> {
  const api = await loading;
  const key = JSON.stringify(site);
  let session = sessions.get(key);
  sessions.delete(key);
  // Coverage can only be set up before the first run.
  if (session?.hasRun && session.wantsCoverage && run?.allowsCoverage) session = void (await session.close());
  process.chdir(site.directory);
  setEnvironment(session?.env ?? { ...ownEnv, ...env });
  session ??= await traced(traceEnv, () => Session.open(api, Number(major), site));
  for (const name of Object.keys(traceEnv)) process.env[name] = '';
  sessions.set(key, session);
  takeSignals();
  for (const [oldest, unused] of [...sessions].slice(0, -mostSessions)) {
    sessions.delete(oldest);
    await unused.close();
  }
  session.invalidate(edited);
  const done = await (run ? session.run(run, traced, send) : session.list(folders));
  await new Promise((sent) => process.send?.(done, sent));
  if (run && done.isSpent) await finish(session, run);
}

process.setMaxListeners(0);
takeSignals();
process.on('disconnect', () => void stop());
process.on('message', (request: Request) => {
  serve(request).catch((error: VitestError) => send({ type: 'failed', error: toTestError(error) }));
});
