import type { Agent } from 'node:http';
import { pipeline, Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { isRecord, type Environment } from 'tsbt';

/** A `PUT` if it has a body, and otherwise a `GET`. The body may be gone through more than once. */
export interface Request {
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Iterable<Uint8Array> | undefined;
  readonly signal: AbortSignal | undefined;
}

/** An answer, from when its headers have come. */
export interface Response {
  readonly status: number;
  readonly location: string | undefined;
  readonly body: Readable;
}

/** Sends one request, and follows no redirect. */
export type Transport = (url: URL, request: Request) => Promise<Response>;

const agents = new Map<string, Agent>();
const streamOf = (body: Iterable<Uint8Array>): Readable => Readable.from(body, { objectMode: false });

/** Node.js's own client, which takes far less time to load than any other. */
const direct: Transport = (url, { headers, body, signal }) => {
  const { Agent, request } =
    url.protocol === 'https:' ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http');
  const agent = agents.get(url.protocol) ?? new Agent({ keepAlive: true, timeout: 30_000 });
  agents.set(url.protocol, agent);
  return new Promise((resolve, reject) => {
    let isAnswered = false;
    const sent = request(url, { method: body ? 'PUT' : 'GET', headers, agent, signal }, (answer) => {
      isAnswered = true;
      resolve({
        status: answer.statusCode ?? 0,
        location: answer.headers.location,
        body: answer.on('error', () => {}),
      });
    });
    sent.on('error', (error) => {
      // The server may have closed an idle connection just as it was taken up again.
      const wasIdle = sent.reusedSocket && isRecord(error) && error['code'] === 'ECONNRESET';
      if (wasIdle && !isAnswered) resolve(direct(url, { headers, body, signal }));
      else reject(error);
    });
    if (body) pipeline(streamOf(body), sent, () => {});
    else sent.end();
  });
};

const isLoopback = ({ hostname }: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);

/** The way to servers that `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` ask for. This machine is never reached by proxy. */
export function transportFor(env: Environment): Transport {
  const variable = (name: string): string => env[name.toLowerCase()] || env[name] || '';
  const proxy = (name: string): string => variable(name).replace(/^(?!$|\w+:\/\/)/, 'http://');
  // Each is given even when it is empty, or the background server's own environment would be read.
  const routes = { httpProxy: proxy('HTTP_PROXY'), httpsProxy: proxy('HTTPS_PROXY'), noProxy: variable('NO_PROXY') };
  let dispatcher: Dispatcher | undefined;
  return async (url, request) => {
    if (!routes[url.protocol === 'https:' ? 'httpsProxy' : 'httpProxy'] || isLoopback(url)) return direct(url, request);
    const undici = await import('undici');
    const { headers, body, signal } = request;
    if (![routes.httpProxy, routes.httpsProxy].every((each) => each === '' || URL.canParse(each)))
      throw new Error('HTTPS_PROXY or HTTP_PROXY is not a valid URL');
    dispatcher ??= new undici.EnvHttpProxyAgent({ ...routes, proxyTunnel: false });
    const method = body ? 'PUT' : 'GET';
    const answer = await undici.request(url, { dispatcher, method, headers, signal, body: body && streamOf(body) });
    const location = answer.headers['location']?.toString();
    return { status: answer.statusCode, location, body: answer.body.on('error', () => {}) };
  };
}
