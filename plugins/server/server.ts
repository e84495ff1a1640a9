import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { BuildError, describeError, disposeResidents, formatLog, guardProcess, isOutOfDescriptors } from 'tsbt';
import type { Build, Loader, LoadRequest } from 'tsbt';
import { followChildren } from './children.ts';
import type { Claim } from './claim.cts';
import { Folders } from './folders.ts';
import { IdleCollector } from './idle-collector.ts';
import { runInTurn } from './invocation.ts';
import { KeptBuilds } from './kept-builds.ts';
import { defaultIdleSeconds, serverIdleTimeout } from './keys.ts';
import { Leftovers, mayHaveFailedImport } from './leftovers.ts';
import { LoadedCode } from './loaded-code.ts';
import { Outbox } from './outbox.ts';
import { receive, runtimeIdentity, type ClientMessage, type Request, type ServerMessage } from './protocol.cts';
import { RemoteHost } from './remote-host.ts';
import { SharedProcess } from './shared-process.ts';
import type { Site } from './site.cts';
import type { Turn } from './turn.ts';

const checkMs = 500;
/** How long tools and slow clients may hold up the exit. */
const farewellMs = 4000;

/** Runs its clients' command lines. Once retired it takes no new client, and it exits when the last has left. */
export class Server {
  readonly #site: Site;
  readonly #runtime = runtimeIdentity();
  readonly #process = new SharedProcess();
  readonly #builds = new KeptBuilds();
  readonly #code = new LoadedCode();
  readonly #leftovers = new Leftovers();
  readonly #folders = new Folders();
  readonly #collector = new IdleCollector();
  /** Each client, with its turn once it has had one. */
  readonly #clients = new Map<RemoteHost, Turn | undefined>();
  /** Clients that are done, and have yet to read the last of their output. */
  readonly #leaving = new Set<Promise<unknown>>();
  readonly #exit = guardProcess((error) => this.#onStrayError(error));
  #claim: Claim | undefined;
  #idleSeconds = defaultIdleSeconds;
  #idleSince = performance.now();
  #heartbeat: NodeJS.Timeout | undefined;
  #isExiting = false;

  constructor(site: Site, claim: Claim) {
    this.#site = site;
    this.#claim = claim;
    this.#folders.add(site.root);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => this.#stop());
    followChildren(() => this.#process.client);
    setInterval(() => this.#check(), checkMs).unref();
    // Nothing of the server's own keeps the process alive, so that it notices when a command has nothing to wait for.
    process.on('beforeExit', () => {
      const { owner } = this.#process;
      if (owner && this.#clients.get(owner)?.isHeld && !owner.isAwaited) {
        owner.abort(new BuildError('A task or command is waiting for a promise that never settles.'));
      }
      this.#heartbeat = setTimeout(() => (this.#heartbeat = undefined), checkMs);
    });
  }

  /** Serves a connection. */
  accept(socket: Socket): void {
    let host: RemoteHost | undefined;
    receive<ClientMessage>(socket, (message) => {
      if (host) this.#process.runFor(host, () => host?.accept(message));
      else if (message.type === 'stop') this.#stop();
      else if (message.type === 'run' && this.#canServe(message)) {
        const outbox = new Outbox(socket, this.#site.folder);
        void this.#serve((host = this.#admit(message, outbox)), socket, outbox);
      } else socket.destroy();
    });
  }

  #canServe({ runtime, home }: Request): boolean {
    this.#folders.add(home);
    if (runtime !== this.#runtime || !this.#code.isCurrent || !this.#folders.check()) this.#retire();
    return this.#claim !== undefined;
  }

  #admit(request: Request, outbox: Outbox): RemoteHost {
    const tell = (message: ServerMessage): void => {
      this.#process.drain();
      outbox.send(message);
    };
    const { cwd, env, umask } = request;
    const host = this.#process.admit({ cwd, env: { ...env }, umask }, (own) => new RemoteHost(request, own, tell));
    this.#clients.set(host, undefined);
    tell({ type: 'accepted' });
    return host;
  }

  async #serve(host: RemoteHost, socket: Socket, outbox: Outbox): Promise<void> {
    const { args, pid, startedAt } = host.request;
    const closed = new Promise((done) => socket.once('close', done));
    const lose = (): void => host.lose();
    socket.once('close', lose);
    /** For each load, whether it ran users' code. One that fails does not say, and counts as having done so. */
    const loads: boolean[] = [];
    let leftovers = 0;
    const load: Loader = async (request) => {
      const index = loads.push(true) - 1;
      if (index === 0) leftovers = this.#countLeftovers();
      const build = await this.#load(request, index > 0);
      loads[index] = build.modules.size > 0;
      return build;
    };
    const exitCode = await runInTurn(args, host, {
      site: this.#site,
      level: 0,
      clientPid: pid,
      startedAt: startedAt - performance.timeOrigin,
      load,
      onTake: (turn) => {
        this.#clients.set(host, turn);
        this.#process.giveTo(host);
      },
      runIdle: (work) => this.#process.runIdle(host, work),
      shutDown: () => this.#stop(host),
      retire: () => this.#retire(),
    });
    await host.settle();
    // What users' code has left running would write to later clients, or hold a port that they need.
    const hasLeftovers = loads.includes(true) && this.#countLeftovers() > leftovers;
    if (hasLeftovers || !this.#folders.check()) this.#retire();
    this.#process.dismiss(host);
    socket.off('close', lose);
    outbox.send({ type: 'exit', exitCode });
    this.#leaving.add(closed);
    void closed.then(() => {
      this.#leaving.delete(closed);
      if (this.#clients.size === 0) this.#collector.afterCommand();
    });
    this.#clients.delete(host);
    this.#idleSince = performance.now();
    this.#exitIfDone();
  }

  #countLeftovers(): number {
    return this.#leftovers.count() - (this.#heartbeat ? 1 : 0);
  }

  /** Loads a build, and retires if the next client could not load it as a new process would. */
  async #load(request: LoadRequest, isReload: boolean): Promise<Build> {
    const envBefore = JSON.stringify(process.env);
    const build = await this.#builds.load(request, isReload).catch((error: unknown) => {
      if (mayHaveFailedImport(error) || isOutOfDescriptors(error)) this.#retire();
      throw error;
    });
    // A library that sets variables when it is imported, as dotenv does, would not do so again.
    if (this.#code.addLibrariesOf(build) && JSON.stringify(process.env) !== envBefore) this.#retire();
    const seconds = build.graph.find({ project: build.rootProject.id }, serverIdleTimeout.info)?.value;
    this.#idleSeconds = typeof seconds === 'number' ? seconds : defaultIdleSeconds;
    return build;
  }

  /** Code that has failed halfway may have left anything behind, so later clients get a new process. */
  #onStrayError(error: BuildError): void {
    const { client } = this.#process;
    if (client && !client.signal.aborted) client.abort(error);
    else if (client?.signal.reason?.category === 'failure') {
      client.stderr.write(`${formatLog('error', describeError(error, client.cwd).join('\n'), false)}\n`);
    }
    this.#retire();
  }

  #check(): void {
    const idleMs = this.#clients.size === 0 ? performance.now() - this.#idleSince : 0;
    const isIdle = idleMs > this.#idleSeconds * 1000;
    this.#collector.whenIdleFor(idleMs);
    if (isIdle || !this.#folders.check() || !this.#claim?.isIntact) this.#retire();
  }

  #stop(asker?: RemoteHost): void {
    const reason = new BuildError('The server was shut down.');
    for (const host of this.#clients.keys()) if (host !== asker) host.abort(reason);
    this.#retire();
  }

  #retire(): void {
    this.#claim?.release();
    this.#claim = undefined;
    this.#exitIfDone();
  }

  #exitIfDone(): void {
    if (this.#claim || this.#clients.size > 0 || this.#isExiting) return;
    this.#isExiting = true;
    const disposed = Promise.race([disposeResidents(), delay(farewellMs)]);
    void Promise.all([disposed, ...this.#leaving]).then(() => this.#exit(0));
  }
}
