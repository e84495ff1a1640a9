import { installation, type Environment } from 'tsbt';
import type { CacheStore, Pieces } from '../cache/index.ts';
import { Spool } from './spool.ts';
import { transportFor, type Response, type Transport } from './transport.ts';

/** What a store at a URL needs besides. */
export interface HttpOptions {
  /** Sent as a bearer token, to the URL's own origin only. */
  readonly token?: string | undefined;
  /** Ends every request that is under way. */
  readonly signal?: AbortSignal;
  /** May name a proxy. */
  readonly env?: Environment;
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

/** `GET` and `PUT` at a URL for each name. */
class HttpStore implements CacheStore {
  readonly #origin: string;
  readonly #urlOf: (name: string) => URL;
  readonly #authorization: string | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #transport: Transport;

  constructor(base: URL, urlOf: (name: string) => URL, { token, signal, env = {} }: HttpOptions) {
    const user = base.username || base.password ? decodeURIComponent(`${base.username}:${base.password}`) : undefined;
    this.#origin = base.origin;
    this.#urlOf = urlOf;
    this.#authorization = token ? `Bearer ${token}` : user && `Basic ${Buffer.from(user).toString('base64')}`;
    this.#signal = signal;
    this.#transport = transportFor(env);
  }

  #send(url: URL, body: Spool | undefined): Promise<Response> {
    const headers: Record<string, string> = { 'user-agent': `tsbt/${installation.version}` };
    if (this.#authorization && url.origin === this.#origin) headers['authorization'] = this.#authorization;
    if (body) {
      headers['content-type'] = 'application/octet-stream';
      headers['content-length'] = String(body.size);
      // A server that is set up for Turborepo's signatures keeps nothing that has no tag. It does not check the tag.
      headers['x-artifact-tag'] = body.digest;
    }
    return this.#transport(url, { headers, body, signal: this.#signal });
  }

  async #request(name: string, body?: Spool): Promise<Response> {
    let url = this.#urlOf(name);
    for (let redirects = 0; redirects <= mostRedirects; redirects++) {
      const response = await this.#send(url, body);
      const { status, location } = response;
      if (![301, 302, 307, 308, ...(body ? [] : [303])].includes(status) || !location) return response;
      response.body.resume();
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (!next || !['https:', url.protocol].includes(next.protocol)) throw new Error('it redirects to an unsafe URL');
      url = next;
    }
    throw new Error('it redirects without end');
  }

  async get(name: string): Promise<Pieces | undefined> {
    const { status, body } = await this.#request(name);
    if (status === 200) return body;
    body.resume();
    if (status === 404 || status === 410) return undefined;
    throw new StatusError(status);
  }

  async put(name: string, pieces: Iterable<Uint8Array>): Promise<void> {
    const spool = pieces instanceof Spool ? pieces : await Spool.of(pieces);
    try {
      const { status, body } = await this.#request(name, spool);
      if (status >= 200 && status < 300) return void body.resume();
      body.destroy();
      throw new StatusError(status);
    } finally {
      if (spool !== pieces) spool.dispose();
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
