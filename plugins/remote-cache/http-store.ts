import type { Agent, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import { installation, isRecord } from 'tsbt';
import type { CacheStore, Pieces } from '../cache/index.ts';
import { Spool } from './spool.ts';

/** What a store at a URL needs besides. */
export interface HttpOptions {
  /** Sent as a bearer token, to the URL's own origin only. */
  readonly token?: string | undefined;
  /** Ends every request that is under way. */
  readonly signal?: AbortSignal;
}

/** An answer that is neither a success nor a miss. It has none of the server's words, which might repeat the token. */
export class StatusError extends Error {
  readonly status: number;

  constructor(status: number) {
    super(`it answered ${status} ${process.getBuiltinModule('node:http').STATUS_CODES[status] ?? ''}`.trim());
    this.status = status;
  }
}

const mostRedirects = 5;
const agents = new Map<string, Agent>();

/** `GET` and `PUT` at a URL for each name. */
class HttpStore implements CacheStore {
  readonly #origin: string;
  readonly #urlOf: (name: string) => URL;
  readonly #authorization: string | undefined;
  readonly #signal: AbortSignal | undefined;

  constructor(base: URL, urlOf: (name: string) => URL, { token, signal }: HttpOptions) {
    const user = base.username || base.password ? decodeURIComponent(`${base.username}:${base.password}`) : undefined;
    this.#origin = base.origin;
    this.#urlOf = urlOf;
    this.#authorization = token ? `Bearer ${token}` : user && `Basic ${Buffer.from(user).toString('base64')}`;
    this.#signal = signal;
  }

  #send(url: URL, body: Spool | undefined): Promise<IncomingMessage> {
    const { Agent, request } =
      url.protocol === 'https:' ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http');
    const agent = agents.get(url.protocol) ?? new Agent({ keepAlive: true, timeout: 30_000 });
    agents.set(url.protocol, agent);
    const headers: OutgoingHttpHeaders = { 'user-agent': `tsbt/${installation.version}` };
    if (this.#authorization && url.origin === this.#origin) headers['authorization'] = this.#authorization;
    if (body) {
      // A server that is set up for Turborepo's signatures keeps nothing that has no tag. It does not check the tag.
      const about = { 'content-length': body.size, 'x-artifact-tag': body.digest };
      Object.assign(headers, about, { 'content-type': 'application/octet-stream' });
    }
    return new Promise((resolve, reject) => {
      let isAnswered = false;
      const sent = request(url, { method: body ? 'PUT' : 'GET', headers, agent, signal: this.#signal }, (response) => {
        isAnswered = true;
        resolve(response.on('error', () => {}));
      });
      sent.on('error', (error) => {
        // The server may have closed an idle connection just as it was taken up again.
        const wasIdle = sent.reusedSocket && isRecord(error) && error['code'] === 'ECONNRESET';
        if (wasIdle && !isAnswered) resolve(this.#send(url, body));
        else reject(error);
      });
      if (body) pipeline(Readable.from(body, { objectMode: false }), sent, () => {});
      else sent.end();
    });
  }

  async #request(name: string, body?: Spool): Promise<{ status: number; response: IncomingMessage }> {
    let url = this.#urlOf(name);
    for (let redirects = 0; redirects <= mostRedirects; redirects++) {
      const response = await this.#send(url, body);
      const { statusCode: status = 0, headers } = response;
      if (![301, 302, 307, 308, ...(body ? [] : [303])].includes(status) || !headers.location)
        return { status, response };
      response.resume();
      const next = URL.canParse(headers.location, url.href) ? new URL(headers.location, url) : undefined;
      if (!next || !['https:', url.protocol].includes(next.protocol)) throw new Error('it redirects to an unsafe URL');
      url = next;
    }
    throw new Error('it redirects without end');
  }

  async get(name: string): Promise<Pieces | undefined> {
    const { status, response } = await this.#request(name);
    if (status === 200) return response;
    response.resume();
    if (status === 404 || status === 410) return undefined;
    throw new StatusError(status);
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    const body = pieces instanceof Spool ? pieces : await Spool.of(pieces);
    try {
      const { status, response } = await this.#request(name, body);
      if (status >= 200 && status < 300) return void response.resume();
      response.destroy();
      throw new StatusError(status);
    } finally {
      if (body !== pieces) body.dispose();
    }
  }
}

const below = ({ origin, pathname, search }: URL, path: string): URL =>
  new URL(`${origin}${pathname.replace(/\/+$/, '')}/${path}${search}`);

/** A server that keeps what is `PUT` below a URL and gives it back, as nginx with WebDAV does. */
export function plainStore(base: URL, options: HttpOptions = {}): CacheStore {
  return new HttpStore(base, (name) => below(base, name), options);
}

/** A server with Turborepo's remote cache API. The URL's query may name the team, as `teamId` or `slug`. */
export function turboStore(given: URL, options: HttpOptions = {}): CacheStore {
  const base = new URL(given);
  if (!['teamId', 'team', 'slug'].some((name) => base.searchParams.has(name))) base.searchParams.set('slug', 'tsbt');
  return new HttpStore(base, (name) => below(base, `v8/artifacts/${name}`), options);
}
