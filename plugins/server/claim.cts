// A claim is a name that one live process holds. It is a folder with one note in it, which names the holder's socket.
// Renaming a folder succeeds only onto nothing or an empty one, so one taker wins. A socket that refuses shows that the
// holder is dead, and since no note's name is ever used again, removing a dead one cannot harm a later holder.
import fs from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';

const formatVersion = 1;

/** What the holder of a claim says of itself. */
export interface Note {
  readonly pid: number;
  /** The process that the user started, for which `pid` is working. */
  readonly clientPid: number;
  /** What it is doing, for those who wait. */
  readonly label: string;
}

/** The holder of a claim, alive or dead. */
export interface Holder extends Note {
  readonly id: string;
}

const addressOf = (folder: string, id: string): string =>
  process.platform === 'win32' ? `\\\\.\\pipe\\tsbt-${id}` : join(folder, `${id}.sock`);

/** Does what another process may have done, or made needless, a moment ago. */
function unlessDone(step: () => void): void {
  try {
    step();
  } catch {
    // Whatever is left is cleared by the next taker.
  }
}

function remove(folder: string, name: string, id: string): void {
  unlessDone(() => fs.unlinkSync(join(folder, name, id)));
  unlessDone(() => fs.rmdirSync(join(folder, name)));
  unlessDone(() => fs.unlinkSync(addressOf(folder, id)));
}

/** Who holds a claim, going by its note alone. */
export function holderOf(folder: string, name: string): Holder | undefined {
  const place = join(folder, name);
  let id: string | undefined;
  unlessDone(() => ([id] = fs.existsSync(place) ? fs.readdirSync(place) : []));
  if (id === undefined) return undefined;
  let note: Note = { pid: 0, clientPid: 0, label: 'another tsbt' };
  unlessDone(() => {
    const written = JSON.parse(fs.readFileSync(join(place, id ?? ''), 'utf8'));
    if (written.version === formatVersion) note = written;
  });
  return { ...note, id };
}

/** Connects to the holder of a claim. The traces of a dead one are removed, and there is then no holder. */
export async function reach(folder: string, name: string): Promise<{ holder: Holder; socket: Socket } | undefined> {
  for (let holder = holderOf(folder, name); holder; holder = holderOf(folder, name)) {
    const socket = connect(addressOf(folder, holder.id));
    const error = await new Promise<NodeJS.ErrnoException | void>((done) =>
      socket.once('connect', done).on('error', done),
    );
    if (!error) return { holder, socket };
    if (error.code === 'EAGAIN' || error.code === 'ECONNRESET') await new Promise((done) => setTimeout(done, 20));
    else if (!['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(error.code ?? '')) throw error;
    else {
      remove(folder, name, holder.id);
      if (holderOf(folder, name)?.id === holder.id) throw error;
    }
  }
  return undefined;
}

/** A claim that this process holds. It does not keep the process alive. */
export class Claim {
  readonly #folder: string;
  readonly #name: string;
  readonly #id = `${process.pid.toString(36)}-${Math.random().toString(36).slice(2, 12)}`;
  readonly #listener: Server;

  private constructor(folder: string, name: string, onConnection: (socket: Socket) => void) {
    this.#folder = folder;
    this.#name = name;
    this.#listener = createServer((socket) => onConnection(socket.on('error', () => {}).unref())).unref();
  }

  /** Takes a claim, unless it has a holder, even a dead one: `reach` clears those away. */
  static async take(
    folder: string,
    name: string,
    note: Note,
    onConnection: (socket: Socket) => void,
  ): Promise<Claim | undefined> {
    const claim = new Claim(folder, name, onConnection);
    const draft = `${claim.#id}.draft`;
    try {
      fs.mkdirSync(join(folder, draft), { recursive: true, mode: 0o700 });
      await new Promise<void>((done, fail) => claim.#listener.on('error', fail).listen(claim.address, done));
      if (process.platform !== 'win32') fs.chmodSync(claim.address, 0o600);
      fs.writeFileSync(join(folder, draft, claim.#id), JSON.stringify({ version: formatVersion, ...note }));
      // Windows renames onto no folder at all.
      if (process.platform === 'win32') unlessDone(() => fs.rmdirSync(join(folder, name)));
      fs.renameSync(join(folder, draft), join(folder, name));
      return claim;
    } catch (error) {
      claim.#listener.close();
      remove(folder, draft, claim.#id);
      const { syscall, code = '' }: Partial<NodeJS.ErrnoException> = error instanceof Error ? error : {};
      const taken = process.platform === 'win32' ? ['EPERM', 'EEXIST'] : ['ENOTEMPTY', 'EEXIST'];
      if (syscall === 'rename' && taken.includes(code)) return undefined;
      throw error;
    }
  }

  /** The path of its socket. */
  get address(): string {
    return addressOf(this.#folder, this.#id);
  }

  /** Whether others can still find it. Something that cleans up `/tmp` may have removed its files. */
  get isIntact(): boolean {
    return holderOf(this.#folder, this.#name)?.id === this.#id && fs.existsSync(this.address);
  }

  /** Gives it up. Connections that were made stay open. */
  release(): void {
    remove(this.#folder, this.#name, this.#id);
    this.#listener.close();
  }
}
