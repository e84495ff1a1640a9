import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { BuildError, isRecord, showPosition, type TaskContext } from 'tsbt';
import { prefixesOf } from '../../toolkit/package-managers/layer.ts';
import type { NpmConfiguration, NpmSetting } from '../workspace/index.ts';
import { registryUrl } from './destination.ts';
import { variableOf } from './secrecy.ts';

/** What one registry is told about who is publishing. */
export interface Login {
  readonly scheme: 'Bearer' | 'Basic';
  readonly value: string;
  /** What it is and where it was found, such as `the token in .npmrc:2`. */
  readonly origin: string;
  /** Every form of it that must not be shown. */
  readonly secrets: readonly string[];
}

/** A login, or else why one that was meant to be there is not. */
export interface LoginSearch {
  readonly login: Login | undefined;
  readonly lack?: string | undefined;
}

/** Where credentials are looked for. */
export interface Places {
  /** The value of `credentials`, which no compiler may have seen. */
  readonly listed: unknown;
  /** The package's scope, which may have a login of its own. */
  readonly scope: string | undefined;
  readonly npm: NpmConfiguration;
  readonly context: Pick<TaskContext, 'host' | 'signal'>;
  /** The registry that a bare token in the environment belongs to, if that is known. */
  readonly defaultRegistry: () => Promise<string | undefined>;
}

/** What GitHub's setup-node puts in `NODE_AUTH_TOKEN` when it was given none, as in a job for trusted publishing. */
const placeholder = 'XXXXX-XXXXX-XXXXX-XXXXX';

const bearer = (token: string, place: string): Login => ({
  scheme: 'Bearer',
  value: token.trim(),
  origin: `the token in ${place}`,
  secrets: [token.trim()],
});

function basic(username: string, password: string, place: string): Login {
  const value = Buffer.from(`${username}:${password}`).toString('base64');
  const secrets = [value, password, Buffer.from(password).toString('base64')];
  return { scheme: 'Basic', value, origin: `the password in ${place}`, secrets };
}

/** No error quotes an entry, since any part of a wrong one may be the secret. */
function entriesOf(listed: unknown): { registry: string; username: string | undefined; secret: string | undefined }[] {
  const hint = "Write { registry: 'https://registry.example.com/', token }, or { registry, username, password }.";
  if (!Array.isArray(listed)) throw new BuildError('credentials must be a list.', { hint });
  return listed.map((entry: unknown, index) => {
    const { registry, username, token, password, ...rest } = isRecord(entry) ? entry : {};
    const secret = (username === undefined ? token : password) ?? undefined;
    const isText = (value: unknown): value is string | undefined => value === undefined || typeof value === 'string';
    const isWhole = (username === undefined ? password : token) === undefined && Object.keys(rest).length === 0;
    if (
      typeof registry !== 'string' ||
      !/^https?:\/\//i.test(registry) ||
      !isText(username) ||
      !isText(secret) ||
      !isWhole
    ) {
      throw new BuildError(`Entry ${index + 1} of credentials has the wrong form.`, { hint });
    }
    return { registry: registryUrl(registry, `The registry of entry ${index + 1} of credentials`), username, secret };
  });
}

function fromSetting(registry: string, { listed, context: { host } }: Places): LoginSearch | undefined {
  const entry = entriesOf(listed)
    .filter((each) => registry.startsWith(each.registry))
    .sort((a, b) => a.registry.length - b.registry.length)
    .at(-1);
  if (!entry) return undefined;
  const read = (text: string | undefined): string | undefined => {
    const variable = variableOf(text);
    return variable === undefined ? text : host.env[variable];
  };
  const [secret, variable] = [read(entry.secret), variableOf(entry.secret)];
  if (!secret) {
    const lack = variable ? `names the variable ${variable}, which is not set` : 'is empty';
    return { login: undefined, lack: `Its entry in the setting credentials ${lack}.` };
  }
  const place = variable ? `the variable ${variable}` : 'the setting credentials';
  return {
    login: entry.username === undefined ? bearer(secret, place) : basic(read(entry.username) ?? '', secret, place),
  };
}

/** Runs pnpm's `tokenHelper`. Its output is a secret, which a task's `exec` would write to the log. */
async function fromHelper({ value, position }: NpmSetting, place: string, { context }: Places): Promise<Login> {
  const [program = '', ...args] = value.trim().split(/\s+/);
  const options = { env: context.host.env, signal: context.signal };
  const { stdout } = await promisify(execFile)(program, args, options).catch(() => ({ stdout: '' }));
  context.signal.throwIfAborted();
  const [, scheme = 'Bearer', token] = /^(?:(Bearer|Basic) )?(\S+)$/.exec(stdout.trim()) ?? [];
  if (!token) throw new BuildError(`The tokenHelper ${program} gave no token.`, { position });
  return {
    ...bearer(token, place),
    scheme: scheme === 'Basic' ? scheme : 'Bearer',
    origin: `the tokenHelper in ${place}`,
  };
}

async function fromNpm(registry: string, places: Places): Promise<LoginSearch | undefined> {
  const { npm, scope, context } = places;
  const prefixes = prefixesOf(registry);
  // All parts of a login come from one prefix, the nearest that has any, and not from a wider one's.
  const [token, pair, username, password, helper] =
    [...(scope ? prefixes.map((prefix) => `${prefix}:${scope}`) : []), ...prefixes]
      .map((prefix) =>
        ['_authToken', '_auth', 'username', '_password', 'tokenHelper'].map((name) => npm.get(`${prefix}:${name}`)),
      )
      .find((parts) => parts.some(Boolean)) ?? [];
  const placeOf = ({ position }: NpmSetting): string =>
    position ? showPosition(position, context.host.cwd) : 'an npm_config_ variable';
  const isSet = (setting: NpmSetting | undefined): setting is NpmSetting =>
    Boolean(setting?.value) && setting?.value !== placeholder && !setting?.missingVariable;
  const decoded = ({ value }: NpmSetting): string => Buffer.from(value, 'base64').toString();
  if (isSet(helper)) return { login: await fromHelper(helper, placeOf(helper), places) };
  if (isSet(token)) return { login: bearer(token.value, placeOf(token)) };
  if (isSet(pair)) {
    const [name = '', ...rest] = decoded(pair).split(':');
    const login = basic(name, rest.join(':'), placeOf(pair));
    return { login: { ...login, value: pair.value, secrets: [...login.secrets, pair.value] } };
  }
  if (isSet(username) && isSet(password)) return { login: basic(username.value, decoded(password), placeOf(password)) };
  const unset = [token, pair, username, password].find((each) => each?.missingVariable);
  return (
    unset && {
      login: undefined,
      lack: `${placeOf(unset)} names the variable ${unset.missingVariable}, which is not set.`,
    }
  );
}

/** Finds what to log in to a registry with. Nothing that belongs to another registry is ever given. */
export async function findLogin(registry: string, places: Places): Promise<LoginSearch> {
  const listed = fromSetting(registry, places);
  const found = listed?.login ? [listed] : [listed, await fromNpm(registry, places)];
  const known = found.find((each) => each?.login);
  if (known) return known;
  const lack = found.find(Boolean)?.lack;
  const { env } = places.context.host;
  const variable = ['NPM_TOKEN', 'NODE_AUTH_TOKEN'].find((name) => env[name] && env[name] !== placeholder);
  if (variable === undefined) return { login: undefined, lack };
  const own = await places.defaultRegistry();
  if (own === registry) return { login: bearer(env[variable] ?? '', `the variable ${variable}`) };
  return {
    login: undefined,
    lack: lack ?? `${variable} goes only to the default registry, ${own ?? 'which is not known'}.`,
  };
}

/** A registry as `.npmrc` names it before a setting of its own: `//host/path/:`. */
export const settingPrefix = (registry: string): string => `${registry.replace(/^https?:/, '')}:`;
