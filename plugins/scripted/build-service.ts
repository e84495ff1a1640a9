// The program that a BuildProcess runs. It serves the runner's calls until the runner goes away.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BuildError, childController, disposeResidents, processHost, toError } from 'tsbt';
import { LiveBuild } from './live-build.ts';
import type { BuildService, Request } from './protocol.ts';

const base = processHost();
const controller = childController(base.signal);
const { signal } = controller;
const ownGlobals = new Set(Object.keys(globalThis));
let build: LiveBuild | undefined;
let call: Promise<unknown> = Promise.resolve();

/** Whether a build left anything that the next one could meet. */
function isClean(): boolean {
  const isLeftOver = (resource: string): boolean => /Timeout|Process|TCP|UDP|FSEvent|StatWatcher|Worker/.test(resource);
  return (
    !process.getActiveResourcesInfo().some(isLeftOver) && Object.keys(globalThis).every((name) => ownGlobals.has(name))
  );
}

const service: BuildService = {
  async run({ line, cwd, env }) {
    process.chdir(cwd);
    for (const name of Object.keys(process.env)) if (!Object.hasOwn(env, name)) delete process.env[name];
    Object.assign(process.env, env);
    build ??= new LiveBuild(
      Object.create(base, Object.getOwnPropertyDescriptors({ cwd, home: env['TSBT_HOME'], signal })),
    );
    return build.run(line);
  },
  defines: async (key) => build?.defines(key) ?? false,
  async close() {
    const problem = await build?.close();
    build = undefined;
    await disposeResidents();
    // The copy is about to be deleted, and a handle that is closing is still listed until the loop turns.
    process.chdir('/');
    await nextTurn();
    await nextTurn();
    return { problem: signal.aborted ? toError(signal.reason).message : problem, isClean: isClean() };
  },
};

function serve(request: Request): Promise<unknown> {
  if (request.method === 'run') return service.run(request.argument);
  return request.method === 'defines' ? service.defines(request.argument) : service.close(null);
}

async function leave(): Promise<void> {
  controller.abort(new BuildError('The test is over.'));
  await call;
  await disposeResidents();
  process.exit(1);
}

process.on('message', (request: Request) => {
  // With the channel no reason to stay, a command that waits for nothing shows as `beforeExit`.
  process.channel?.unref();
  call = serve(request).then(
    (reply) => {
      process.channel?.ref();
      if (process.connected) process.send?.(reply);
    },
    (error: unknown) => {
      console.error(error);
      process.exit(1);
    },
  );
});
process.on('uncaughtException', (error) =>
  controller.abort(new BuildError(`Nothing caught this error: ${toError(error).message}`, { cause: error })),
);
process.once('beforeExit', () =>
  controller.abort(new BuildError('A task or command is waiting for a promise that never settles.')),
);
process.once('disconnect', leave);
base.signal.addEventListener('abort', leave);
