import { stopProcess, type State } from 'tsbt';
import { reach, type Holder } from './claim.cts';
import { turnName } from './nesting.cts';
import { send, type ClientMessage } from './protocol.cts';
import { sessions } from './sessions.ts';
import { findSite } from './site.cts';

/** Longer than a cancelled task is given. */
const patienceMs = 5000;

/** The `shutdown` command. It returns when the server has exited, unless it is itself running there. */
export async function shutDown({ invocation, host, log }: State): Promise<void> {
  const own = sessions.get(invocation.host)?.shutDown;
  if (own) {
    own();
    return log.info('The server stops when this invocation ends.');
  }
  const site = findSite(host.cwd, host.env);
  const server = site && (await reach(site.folder, site.server));
  if (!server) return log.info('No server is running.');
  let killing: Promise<void> | undefined;
  const timer = setTimeout(() => (killing = stopProcess(server.holder, false, 'SIGTERM')), patienceMs);
  send<ClientMessage>(server.socket, { type: 'stop' });
  await new Promise((done) => server.socket.resume().once('close', done));
  clearTimeout(timer);
  await killing;
  log.info('The server has stopped.');
}

/** The `serverStatus` command. */
export async function showStatus(state: State): Promise<void> {
  const site = findSite(state.host.cwd, state.host.env);
  const living = async (name: string): Promise<Holder | undefined> => {
    const reached = site && (await reach(site.folder, name));
    reached?.socket.destroy();
    return reached?.holder;
  };
  const server = site && (await living(site.server));
  const user = site && (await living(turnName(site, 0)));
  if (state.options.has('json')) {
    const usedBy = user ? { command: user.label, pid: user.clientPid } : null;
    return state.print(JSON.stringify({ pid: server?.pid ?? null, usedBy }));
  }
  state.print(server ? `The server is running as process ${server.pid}.` : 'No server is running.');
  if (user) state.print(`${user.label} (process ${user.clientPid}) is using this build.`);
}
