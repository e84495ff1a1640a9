import { command, commands, commandsOf, definePlugin, isOutOfDescriptors, parsers, type State } from 'tsbt';
import { defaultIdleSeconds, serverIdleTimeout } from './keys.ts';
import { sessions } from './sessions.ts';
import type { Turn } from './turn.ts';

export { serverIdleTimeout } from './keys.ts';

const shutdown = command(
  'shutdown',
  "Stops the build's server, and any command that it is running.",
  parsers.nothing,
  async (state) => (await import('./control.ts')).shutDown(state),
  { standalone: true },
);

const serverStatus = command(
  'serverStatus',
  "Says whether the build's server is running, and what is using the build.",
  parsers.nothing,
  async (state) => (await import('./control.ts')).showStatus(state),
  { standalone: true },
);

const turnOf = ({ invocation }: State): Turn | undefined => sessions.get(invocation.host)?.turn;

/** `shutdown`, and the taps by which an idle invocation lends the build to others and takes it back. */
export const ServerPlugin = definePlugin({
  name: 'server',
  description: 'Controls the background server, and lets the invocations on one build take turns.',
  trigger: 'allRequirements',
  globalSettings: [serverIdleTimeout.set(defaultIdleSeconds), commands.append(shutdown, serverStatus)],
  hooks(hooks) {
    const first = { name: 'server', stage: Number.MIN_SAFE_INTEGER };
    const last = { name: 'server', stage: Number.MAX_SAFE_INTEGER };
    hooks.beforeCommand.tapPromise(first, async (event) => {
      const turn = turnOf(event.state);
      turn?.commands.push(event);
      if (!turn || turn.isHeld) return;
      const found = commandsOf(event.state).get(event.line.split(/\s/)[0] ?? '');
      if (!found?.builtIn || !found.options.standalone) await turn.take(event.state.signal);
    });
    hooks.afterCommand.tap(first, ({ line, state }) => {
      const running = turnOf(state)?.commands;
      // This also fires for a command whose arguments were wrong, and which never began.
      if (running?.at(-1)?.state === state && running.at(-1)?.line === line) running.pop();
    });
    // A server keeps the limit of the client that started it, and Node.js never tries a failed import again.
    hooks.afterAttempt.tap(first, ({ state, error }) => {
      if (isOutOfDescriptors(error)) sessions.get(state.invocation.host)?.retire?.();
    });
    hooks.beforeRun.tapPromise(first, async (run) => turnOf(run.state)?.take(run.signal));
    hooks.beforeTask.tapPromise(first, async (task) => turnOf(task.run.state)?.startTask(task));
    hooks.aroundTask.tap(first, (proceed, { options, run }) => {
      const session = options.tags?.['persistent'] ? sessions.get(run.state.invocation.host) : undefined;
      return session ? () => session.runIdle(proceed) : proceed;
    });
    hooks.afterTask.tap(last, (task) => turnOf(task.run.state)?.endTask(task));
  },
});
