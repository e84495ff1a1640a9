import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { EnvHttpProxyAgent, request, type Dispatcher } from 'undici';
import { BuildError, installation, isRecord, toError, type Environment } from 'tsbt';
import type { NpmConfiguration, NpmSetting } from '../workspace/index.ts';
import type { Login } from './login.ts';

/** What a registry has answered. */
export interface Answer {
  readonly status: number;
  readonly header: (name: string) => string | undefined;
  readonly text: string;
  /** The body, if it is a JSON object. */
  readonly json: Readonly<Record<string, unknown>> | undefined;
}

/** A request. Its credentials are left out unless it is to the connection's own registry. */
export interface Question {
  readonly url: string;
  readonly signal: AbortSignal;
  /** Makes it a `PUT`. */
  readonly body?: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Leaves the credentials out in any case. */
  readonly isAnonymous?: boolean;
}

/** A request that got no answer. Its message is the cause alone. */
export class NoAnswer extends Error {}

/** The settings of npm's that say how to reach a registry. */
export const networkSettings = ['proxy', 'https-proxy', 'noproxy', 'cafile', 'ca', 'strict-ssl', 'fetch-timeout'];

const causes = new Map([
  ['ECONNREFUSED', 'it refused the connection'],
  ['ECONNRESET', 'it closed the connection'],
  ['EPIPE', 'it closed the connection'],
  ['UND_ERR_SOCKET', 'it closed the connection'],
  ['ENOTFOUND', 'there is no such host'],
  ['EAI_AGAIN', 'its name could not be looked up'],
  ['UND_ERR_CONNECT_TIMEOUT', 'it did not answer in time'],
  ['UND_ERR_HEADERS_TIMEOUT', 'it did not answer in time'],
  ['UND_ERR_BODY_TIMEOUT', 'it did not answer in time'],
]);

function fileOf(setting: NpmSetting | undefined): Buffer | undefined {
  if (!setting?.value) return undefined;
  const { value, position } = setting;
  try {
    return readFileSync(resolve(position ? dirname(position.file) : '', value));
  } catch (cause) {
    throw new BuildError(`npm's configuration names ${value}, which cannot be read.`, { position, cause });
  }
}

function parsed(body: string): Answer['json'] {
  try {
    const value: unknown = JSON.parse(body);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The way to one registry, through npm's proxy and with its certificates. It follows no redirect. */
export class Connection {
  readonly #registry: string;
  readonly #login: Login | undefined;
  readonly #options: EnvHttpProxyAgent.Options;

  constructor(registry: string, login: Login | undefined, npm: NpmConfiguration, env: Environment) {
    const get = (name: string): string | undefined => {
      const value = npm.get(name)?.value;
      return value && value !== 'null' && value !== 'false' ? value : undefined;
    };
    const variable = (name: string): string => env[name.toLowerCase()] || env[name] || '';
    const tls = {
      ca: fileOf(npm.get('cafile')) ?? get('ca')?.replaceAll('\\n', '\n'),
      cert: fileOf(npm.getFor(registry, 'certfile')),
      key: fileOf(npm.getFor(registry, 'keyfile')),
      rejectUnauthorized: npm.get('strict-ssl')?.value !== 'false',
    };
    const timeout = Number(get('fetch-timeout')) || 300_000;
    this.#registry = registry;
    this.#login = login;
    this.#options = {
      // Each is given even when it is empty, or the server's own environment would be read.
      httpProxy: get('proxy') ?? variable('HTTP_PROXY'),
      httpsProxy: get('https-proxy') ?? get('proxy') ?? variable('HTTPS_PROXY'),
      noProxy: get('noproxy')?.replaceAll('\n', ',') ?? variable('NO_PROXY'),
      proxyTunnel: false,
      connect: tls,
      requestTls: tls,
      proxyTls: { ca: tls.ca, rejectUnauthorized: tls.rejectUnauthorized },
      headersTimeout: timeout,
      bodyTimeout: timeout,
    };
  }

  /** Throws {@link NoAnswer} if the registry cannot be reached, or breaks off. */
  async ask({ url, signal, body, headers, isAnonymous }: Question): Promise<Answer> {
    const login = !isAnonymous && url.startsWith(this.#registry) ? this.#login : undefined;
    let dispatcher: Dispatcher | undefined;
    try {
      dispatcher = new EnvHttpProxyAgent(this.#options);
      const response = await request(url, {
        dispatcher,
        signal,
        method: body === undefined ? 'GET' : 'PUT',
        body,
        headers: {
          'user-agent': `tsbt/${installation.version} node/${process.version} ${process.platform} ${process.arch}`,
          accept: 'application/json',
          ...headers,
          ...(login && { authorization: `${login.scheme} ${login.value}` }),
        },
      });
      const content = await text(response.body);
      const header = (name: string): string | undefined => response.headers[name]?.toString();
      return { status: response.statusCode, header, text: content, json: parsed(content) };
    } catch (thrown) {
      signal.throwIfAborted();
      const error = toError(thrown);
      throw new NoAnswer(causes.get('code' in error ? String(error.code) : '') ?? error.message);
    } finally {
      await dispatcher?.destroy();
    }
  }
}
