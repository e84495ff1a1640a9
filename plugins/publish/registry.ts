import { STATUS_CODES } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { BuildError, isRecord, noteSecrets, withoutSecrets, type TaskContext } from 'tsbt';
import type { NpmConfiguration } from '../workspace/index.ts';
import { Connection, NoAnswer, type Answer, type Question } from './connection.ts';
import { withoutLogin, type Contents, type Destination, type Listing, type Plan } from './destination.ts';
import { integrityOf, publishDocument } from './document.ts';
import { settingPrefix, type LoginSearch } from './login.ts';
import { publishThroughNpm } from './npm-client.ts';
import { withOneTimePassword, type Verdict } from './one-time-password.ts';
import { labelOf } from './parcel.ts';
import type { Settings } from './settings.ts';
import { releaseOf } from './release.ts';
import { termsOf, type Terms } from './terms.ts';

/** A registry, and what is known of it. */
export interface RegistrySite extends LoginSearch {
  readonly url: string;
  readonly npm: NpmConfiguration;
  readonly settings: Settings;
}

const mostRedirects = 5;
const retryMs = [250, 1000];
const isRedirect = ({ status }: Answer): boolean => status >= 300 && status < 400;
const isPassing = ({ status }: Answer): boolean => status >= 500 || status === 429;

/** A registry that speaks npm's protocol. */
export class Registry implements Destination {
  readonly location: string;
  readonly secrets: readonly string[];
  readonly #site: RegistrySite;
  readonly #context: TaskContext;
  readonly #connection: Connection;
  #redirects = false;

  constructor(site: RegistrySite, context: TaskContext) {
    this.location = site.url;
    this.secrets = site.login?.secrets ?? [];
    this.#site = site;
    this.#context = context;
    this.#connection = new Connection(site.url, site.login, site.npm, context.host.env);
    for (const secret of this.secrets) noteSecrets(context.state.invocation, { credentials: secret });
  }

  #urlOf(name: string): string {
    return this.location + name.replace('/', '%2f');
  }

  /** Whether npm can trade a CI job's identity for a token. */
  get #isTrusted(): boolean {
    const { env } = this.#context.host;
    return !this.#site.login && Boolean(env['NPM_ID_TOKEN'] || env['ACTIONS_ID_TOKEN_REQUEST_URL']);
  }

  /** A registry's words may quote the request, and must not steer the terminal. */
  #quote(said: string): string {
    const safe = withoutSecrets(this.#context.state.invocation, said);
    return safe
      .replace(/[\p{Control}\s]+/gu, ' ')
      .trim()
      .slice(0, 300);
  }

  #loginAdvice(): string {
    const { url, login, lack } = this.#site;
    if (login) return `It was given ${login.origin}. Check that this is current, and may publish the package.`;
    const remedy = `Run npm login --registry ${url}, put ${settingPrefix(url)}_authToken=\${NAME} in .npmrc, or set ThisBuild/credentials.`;
    return `There are no credentials for it. ${lack ? `${lack}\n` : ''}${remedy}`;
  }

  #refusal(what: string, answer: Answer): BuildError {
    const { status, json, text } = answer;
    const said = this.#quote(
      String(json?.['error'] ?? json?.['message'] ?? json?.['reason'] ?? (/^\s*</.test(text) ? '' : text)),
    );
    const reason = `${status} ${STATUS_CODES[status] ?? ''}`.trim() + (said && ` (${said})`);
    const hint = isRedirect(answer)
      ? `It points to ${this.#quote(withoutLogin(answer.header('location') ?? 'nowhere'))}. Credentials follow no redirect: if the registry has moved, publish to its new URL.`
      : // npm's registry answers 404 to whoever may not write to a scope.
        [401, 403, 404].includes(status)
        ? this.#loginAdvice()
        : undefined;
    return new BuildError(`${this.location} refused ${what}: ${reason}.`, { hint });
  }

  async #get(question: Question): Promise<Answer> {
    for (const ms of retryMs) {
      const answer = await this.#connection.ask(question).catch((error: unknown) => {
        if (!(error instanceof NoAnswer) || error.message.endsWith('in time')) throw error;
      });
      if (answer && !isPassing(answer)) return answer;
      await sleep(ms, undefined, { signal: question.signal });
    }
    return this.#connection.ask(question);
  }

  async #lookUp(name: string): Promise<Answer> {
    const { signal } = this.#context;
    const headers = { accept: 'application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8' };
    // The parameter gets past the caches in front of a registry.
    let url = `${this.#urlOf(name)}?write=true`;
    for (let count = 0; ; count++) {
      const answer = await this.#get({ url, signal, headers, isAnonymous: count > 0 });
      const location = answer.header('location');
      if (!isRedirect(answer) || !location || !URL.canParse(location, url) || count === mostRedirects) return answer;
      this.#redirects = true;
      url = new URL(location, url).href;
    }
  }

  async list(name: string): Promise<Listing> {
    if (this.#context.options.has('offline')) throw new BuildError(`${this.location} cannot be asked with --offline.`);
    const answer = await this.#lookUp(name).catch((cause: unknown) => {
      if (!(cause instanceof NoAnswer)) throw cause;
      throw new BuildError(`Cannot reach ${this.location}: ${this.#quote(cause.message)}.`);
    });
    const { status, json } = answer;
    const isBarred = status === 401 || status === 403;
    if (status === 404 || (isBarred && (this.#isTrusted || this.#redirects))) return { versions: new Map() };
    if (status !== 200) throw this.#refusal(`to list the versions of ${name}`, answer);
    if (!json)
      throw new BuildError(`${this.location} does not answer as an npm registry does.`, { hint: 'Check its URL.' });
    const fieldOf = (value: unknown, field: string): unknown => (isRecord(value) ? value[field] : undefined);
    const asText = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
    const records = Object.entries(isRecord(json['versions']) ? json['versions'] : {});
    return {
      versions: new Map(
        records.map(([version, record]) => [version, asText(fieldOf(fieldOf(record, 'dist'), 'integrity'))]),
      ),
      latest: asText(fieldOf(json['dist-tags'], 'latest')),
    };
  }

  async #put(contents: Contents, terms: Terms, password: string | undefined, context: TaskContext): Promise<Verdict> {
    const label = labelOf(contents);
    const headers = {
      'content-type': 'application/json',
      'npm-command': 'publish',
      ...(context.host.stdin.isTTY && { 'npm-auth-type': this.#site.npm.get('auth-type')?.value ?? 'web' }),
      ...(password !== undefined && { 'npm-otp': password }),
    };
    const body = publishDocument(contents, this.location, terms);
    const question = { url: this.#urlOf(contents.name), signal: context.signal, headers, body };
    const answer = await this.#connection.ask(question).catch((cause: unknown) => {
      if (!(cause instanceof NoAnswer)) throw cause;
      throw new BuildError(
        `${this.location} stopped answering while ${label} was being sent: ${this.#quote(cause.message)}.`,
      );
    });
    const notice = answer.header('npm-notice');
    if (answer.status < 300) {
      if (notice) context.log.info(this.#quote(notice));
      return { isAccepted: true };
    }
    const wantsPassword =
      /\botp\b/i.test(answer.header('www-authenticate') ?? '') || /one-time pass/i.test(answer.text);
    if (answer.status !== 401 || !wantsPassword) throw this.#refusal(label, answer);
    const { authUrl, doneUrl } = answer.json ?? {};
    const isWeb = typeof authUrl === 'string' && typeof doneUrl === 'string';
    return { isAccepted: false, web: isWeb ? { authUrl: this.#quote(authUrl), doneUrl } : undefined };
  }

  async #send(contents: Contents, terms: Terms, usesNpm: boolean, context: TaskContext): Promise<boolean> {
    const site = this.#site;
    const attempt = (password: string | undefined): Promise<Verdict> =>
      usesNpm
        ? publishThroughNpm(contents, terms, site, password, context)
        : this.#put(contents, terms, password, context);
    try {
      await withOneTimePassword(attempt, { ...site, connection: this.#connection }, context);
      return true;
    } catch (error) {
      // Someone else may have been quicker, or the package may have arrived and only the answer been lost.
      const listing = context.signal.aborted ? undefined : await this.list(contents.name).catch(() => undefined);
      if (!listing?.versions.has(contents.version)) throw error;
      return listing.versions.get(contents.version) === integrityOf(contents.tarball.bytes);
    }
  }

  async plan(contents: Contents, listing: Listing): Promise<Plan> {
    const { settings, npm, login } = this.#site;
    const { options, log } = this.#context;
    const terms = termsOf(contents, listing, { options, settings, npm });
    const usesNpm = terms.provenance || this.#isTrusted;
    const isNew = !listing.versions.has(contents.version);
    if (isNew && usesNpm && login && this.#redirects) {
      throw new BuildError(
        `${this.location} redirects, and npm, which makes the provenance, may take credentials along.`,
        {
          hint: 'Publish to the URL that it points to, or without provenance.',
        },
      );
    }
    const isAnonymous = !login && !usesNpm && !npm.getFor(this.location, 'certfile');
    if (isNew && isAnonymous && releaseOf(settings.run).isNews(`anonymous ${this.location}`)) {
      log.warn(`There are no credentials for ${this.location}. ${this.#site.lack ?? ''}`.trim());
    }
    const details = [
      `as ${terms.tag}`,
      terms.access,
      terms.provenance && 'with provenance',
      login && `by ${login.origin}`,
    ];
    return {
      tag: terms.tag,
      claims: [`${labelOf(contents)} in ${this.location}`],
      details: details.filter(Boolean).join(', '),
      runsScripts: true,
      send: (context) => this.#send(contents, terms, usesNpm, context),
    };
  }
}
