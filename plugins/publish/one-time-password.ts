import { Readable, Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { BuildError, childController, Interrupt, noteSecrets, type TaskContext } from 'tsbt';
import { NoAnswer, type Connection } from './connection.ts';
import type { RegistrySite } from './registry.ts';
import { releaseOf } from './release.ts';

/** A page on which to confirm a publication, and the URL that then gives the password. */
interface WebChallenge {
  readonly authUrl: string;
  readonly doneUrl: string;
}

/** A package has been accepted, or else a one-time password is wanted. */
export interface Verdict {
  readonly isAccepted: boolean;
  readonly web?: WebChallenge | undefined;
}

type Site = RegistrySite & { readonly connection: Connection };

const mostPrompts = 3;

async function ask(message: string, input: Readable, output: Writable, signal: AbortSignal): Promise<string> {
  const { password } = await import('@clack/prompts');
  const controller = childController(signal);
  // On Ctrl-D, readline lets go of the input and the prompt never ends. An answer does the same, but ends it first.
  let pending: NodeJS.Immediate | undefined;
  const giveUp = (): void => void (pending ??= setImmediate(() => controller.abort()));
  input.once('pause', giveUp).once('end', giveUp);
  const validate = (typed = ''): string | undefined =>
    /^[!-~]+$/.test(typed.replace(/\s/g, '')) ? undefined : 'Type the code.';
  const answer = await password({ message, input, output, validate, signal: controller.signal });
  input.off('pause', giveUp).off('end', giveUp);
  clearImmediate(pending);
  controller.release();
  if (typeof answer === 'symbol') throw new Interrupt();
  return answer.replace(/\s/g, '');
}

async function awaitBrowser(
  { authUrl, doneUrl }: WebChallenge,
  site: Site,
  { host, signal }: TaskContext,
): Promise<string> {
  // The link is as good as a password, so it goes past the log.
  host.stderr.write(`Confirm the publication in your browser: ${authUrl}\n`);
  for (;;) {
    const answer = await site.connection.ask({ url: doneUrl, signal }).catch((cause: unknown) => {
      throw cause instanceof NoAnswer ? new BuildError(`${site.url} stopped answering: ${cause.message}.`) : cause;
    });
    const token = answer.json?.['token'];
    if (answer.status === 200 && typeof token === 'string') return token;
    if (answer.status !== 202)
      throw new BuildError(`The publication was not confirmed: ${site.url} answered ${answer.status}.`);
    await sleep(1000 * (Number(answer.header('retry-after')) || 1), undefined, { signal });
  }
}

/** Makes an attempt, and asks for a one-time password if that is what it lacked. One serves until it is refused. */
export async function withOneTimePassword(
  attempt: (password: string | undefined) => Promise<Verdict>,
  site: Site,
  context: TaskContext,
): Promise<void> {
  const { url, npm, settings } = site;
  const { stdin, stderr } = context.host;
  const { passwords } = releaseOf(settings.run);
  let password = passwords.get(url) ?? context.options.value('otp') ?? (npm.get('otp')?.value || undefined);
  for (let prompts = 0; ; prompts++) {
    if (password !== undefined) {
      passwords.set(url, password);
      noteSecrets(context.state.invocation, { otp: password });
    }
    const { isAccepted, web } = await attempt(password);
    if (isAccepted) return;
    const canAsk = stdin.isTTY && stderr.isTTY && stdin instanceof Readable && stderr instanceof Writable;
    if (!canAsk || prompts === mostPrompts) {
      throw new BuildError(
        password === undefined ? `${url} wants a one-time password.` : `${url} refused the one-time password.`,
        {
          hint: 'Give a current one with --otp CODE, publish from a terminal, or use a token that needs none.',
        },
      );
    }
    const message = `${password === undefined ? 'One-time password' : 'That one-time password was refused. Another'} for ${url}`;
    password = await context.withTerminal(() =>
      web ? awaitBrowser(web, site, context) : ask(message, stdin, stderr, context.signal),
    );
  }
}
