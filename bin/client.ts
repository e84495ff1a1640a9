import { fstatSync } from 'node:fs';
import type { Socket } from 'node:net';
import { StandardStreams } from '../core/host/standard-streams.ts';
import { holderOf, reach, type Holder } from '../plugins/server/claim.cts';
import { turnName } from '../plugins/server/nesting.cts';
import { receive, runtimeIdentity, send } from '../plugins/server/protocol.cts';
import type { ClientMessage, Screens, ServerMessage } from '../plugins/server/protocol.cts';
import { homeOf, type Site } from '../plugins/server/site.cts';
import { launchServer } from './launch.ts';
import type { Programs } from './programs.mts';

/** Each try may meet a server that is just making way for another. */
const tries = 6;
/** How long a server may be deaf before the client does something about it. */
const silenceMs = 2000;
const mostUnwritten = 1 << 20;
const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function isTerminal(descriptor: number): boolean {
  return fstatSync(descriptor).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(descriptor);
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** One conversation with a server. */
class Conversation {
  readonly #site: Site;
  readonly #server: Holder;
  readonly #socket: Socket;
  readonly #terminals = (['stdout', 'stderr'] as const).filter((_, index) => isTerminal(index + 1));
  readonly #streams = new StandardStreams();
  readonly #children = new Set<number>();
  #input: NodeJS.ReadStream | undefined;
  #programs: Promise<Programs> | undefined;
  #silence: NodeJS.Timeout | undefined;
  #killing: Promise<void> | undefined;
  #isAccepted = false;
  #isInterrupted = false;
  #isHurried = false;
  readonly #listen = (): void => void this.#socket.resume();
  #exitCode: number | undefined;

  constructor(site: Site, server: Holder, socket: Socket) {
    this.#site = site;
    this.#server = server;
    this.#socket = socket;
  }

  /** Runs a command line and exits. It returns only if the server has not taken the command. */
  async run(args: readonly string[]): Promise<void> {
    const cwd = process.cwd();
    this.#tell({
      type: 'run',
      runtime: runtimeIdentity(),
      args,
      cwd,
      env: process.env,
      home: homeOf(cwd, process.env),
      umask: process.umask(),
      pid: process.pid,
      startedAt: Date.now() - process.uptime() * 1000,
      hasKeyboard: isTerminal(0),
      screens: this.#screens(),
    });
    this.#silence = setTimeout(() => this.#onNoGreeting(), silenceMs);
    receive<ServerMessage>(this.#socket, (message) => this.#accept(message));
    await new Promise((done) => this.#socket.once('close', done));
    clearTimeout(this.#silence);
    await this.#killing;
    if (!this.#isAccepted) return;
    if (this.#exitCode === undefined) {
      const message = this.#isInterrupted ? 'Interrupted.' : 'The server ended in the middle of the command.';
      this.#write('stderr', `error: ${message}\n`, 'utf8');
      if (!this.#isInterrupted) await this.#stopOrphans();
    }
    await (await this.#programs)?.stopAll();
    process.exit(await this.#streams.finish(this.#exitCode ?? (this.#isInterrupted ? 130 : 1)));
  }

  #tell(message: ClientMessage): void {
    send(this.#socket, message);
  }

  #screens(): Screens {
    return Object.fromEntries(
      this.#terminals.map((name) => [name, { columns: process[name].columns, rows: process[name].rows }]),
    );
  }

  #accept(message: ServerMessage): void {
    if (this.#silence) this.#silence = void clearTimeout(this.#silence);
    switch (message.type) {
      case 'accepted':
        return this.#begin();
      case 'heard':
        return;
      case 'output':
        return this.#write(message.stream, message.data, message.encoding);
      case 'read':
        return void (message.wanted ? this.#stdin().resume() : this.#stdin().pause());
      case 'raw':
        return void this.#stdin().setRawMode(message.isRaw);
      case 'start':
      case 'cancel':
        this.#programs ??= import('./programs.mts').then(({ Programs }) => new Programs((reply) => this.#tell(reply)));
        return void this.#programs.then((programs) => programs.accept(message));
      case 'child':
        return void (message.isRunning ? this.#children.add(message.pid) : this.#children.delete(message.pid));
      case 'exit':
        this.#exitCode = message.exitCode;
        return void this.#socket.destroy();
    }
  }

  #begin(): void {
    this.#isAccepted = true;
    for (const name of this.#terminals) {
      process[name].on('resize', () => this.#tell({ type: 'resize', screens: this.#screens() }));
    }
    for (const signal of signals) {
      process.on(signal, () => {
        this.#tell({ type: 'signal', signal });
        this.#isHurried = this.#socket.isPaused();
        this.#listen();
        this.#silence ??= setTimeout(() => this.#onUnheardSignal(), silenceMs);
      });
    }
  }

  #write(name: 'stdout' | 'stderr', data: string, encoding: BufferEncoding): void {
    const stream = this.#streams.use(name);
    // What a slow reader has yet to take waits in the server's backlog, and is of no interest after a signal.
    const isBehind = stream.writableLength > mostUnwritten;
    if (!isBehind) stream.write(data, encoding);
    else if (!this.#isHurried) {
      this.#socket.pause();
      stream.write(data, encoding, this.#listen);
    }
  }

  #stdin(): NodeJS.ReadStream {
    const end = (): void => this.#tell({ type: 'input', data: null });
    return (this.#input ??= process.stdin
      .pause()
      .on('data', (data: Buffer) => this.#tell({ type: 'input', data: data.toString('base64') }))
      .on('end', end)
      .on('error', end));
  }

  /** The client for which the server is at work, if there is one. */
  #worksFor(): Holder | undefined {
    const holder = holderOf(this.#site.folder, turnName(this.#site, 0));
    return holder?.pid === this.#server.pid ? holder : undefined;
  }

  /** Users' code is keeping the server from listening. If its client has died, nobody else will put an end to that. */
  #onNoGreeting(count = 1): void {
    const holder = this.#worksFor();
    if (holder && !isAlive(holder.clientPid)) return this.#killServer();
    const what = holder ? `${holder.label} (process ${holder.clientPid}), which is using this build` : 'the server';
    // On a busy machine, a new server is merely slow to start.
    if (count === (holder ? 1 : 5)) this.#write('stderr', `Waiting for ${what}.\n`, 'utf8');
    this.#silence = setTimeout(() => this.#onNoGreeting(count + 1), silenceMs);
  }

  #onUnheardSignal(): void {
    this.#isInterrupted = true;
    if (this.#worksFor()?.clientPid === process.pid) this.#killServer();
    this.#socket.destroy();
  }

  async #stopOrphans(): Promise<void> {
    const { stopProcess } = await import('./programs.mts');
    await Promise.all([...this.#children].map((pid) => stopProcess({ pid }, isAlive(-pid), 'SIGTERM')));
  }

  #killServer(): void {
    this.#killing = import('./programs.mts').then(({ stopProcess }) => stopProcess(this.#server, false, 'SIGTERM'));
  }
}

/** Runs a command line in the build's server, which is started if need be, and exits. It returns if there can be none. */
export async function runInServer(site: Site, args: readonly string[]): Promise<void> {
  const connect = (): ReturnType<typeof reach> => reach(site.folder, site.server);
  for (let count = 0; count < tries; count++) {
    let server: Awaited<ReturnType<typeof reach>>;
    try {
      server = (await connect()) ?? (await launchServer(site).then(connect));
    } catch {
      // A sandbox may forbid sockets or new processes. The results are the same without them.
      return;
    }
    if (server) await new Conversation(site, server.holder, server.socket).run(args);
  }
}
