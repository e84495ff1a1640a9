// Finds the values that must stay out of whatever is stored: those of `.env` files, and credentials in the environment.
import { readdirSync, statSync, type Dirent } from 'node:fs';
import { join, resolve } from 'node:path';
import { envEntries } from './env-file.ts';

/** A variable's name, and a text of its value that is to be hidden. */
export type Secret = readonly [name: string, text: string];

const anywhereInName = /token|secret|passw|passphrase|credential|api_?key/i;
const wordOfName =
  /(?:^|[_.:-])(?:keys?|pass|(?<=.)pwd?|auth|authorization|pat|dsn|cookie|webhook|jwt|salt|otp)(?:[_.-]|\d*$)/i;
/** Such a variable says where the credential is. */
const placeName = /_(?:file|path|dir|sock)$/i;
/** How the tokens of some well-known services start, and private keys. */
const tokenShape =
  /^(?:(?:gh[pousr]_|github_pat_|glpat-|npm_|xox[a-z]-|[sr]k[_-]|eyJ)[\w.-]{20,}|A[KS]IA[A-Z\d]{16})$|^-----BEGIN [A-Z ]*PRIVATE KEY/;
/** The password in a URL, a token in place of its user, or a password in a query or a connection string. */
const embedded =
  /:\/\/[^\s/:@]*:([^\s/]+)@|:\/\/([^\s/:@]{16,})@|(?:^|[?&;\s])(?:password|pwd|\w*token|api_?key)=([^\s&;]+)/gi;
/** These are no secret wherever they stand, and logs are full of them. */
const commonWord = /^(?:false|production|development|localhost|debug|error|warning|enabled|disabled|always|never)$/i;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The credentials inside a value, which a program may well print by themselves. */
function partsOf(value: string): string[] {
  if (!value.includes('@') && !value.includes('=')) return [];
  return [...value.matchAll(embedded)].flatMap(([, ...groups]) =>
    groups.flatMap((part) => (part ? [part, decoded(part)] : [])),
  );
}

const asSecrets = (name: string, texts: readonly string[]): Secret[] =>
  texts.filter((text) => !commonWord.test(text)).map((text) => [name, text]);

/** The variables that look like credentials, by their names or by their values. */
export function credentialsIn(env: Readonly<Record<string, string | undefined>>): Secret[] {
  return Object.entries(env).flatMap(([name, value]) => {
    if (!value) return [];
    const isNamed = (anywhereInName.test(name) || wordOfName.test(name)) && !placeName.test(name);
    return asSecrets(name, [...(isNamed || tokenShape.test(value) ? [value] : []), ...partsOf(value)]);
  });
}

/** The values in the text of a `.env` file, as any of the usual parsers may read them. */
export function secretsInEnvFile(source: string): Secret[] {
  return [...envEntries(source)].flatMap((entry) => {
    // dotenv also takes `NAME: value`.
    const [, name = entry.name, text = entry.text] = (!entry.name && /^([\w.-]+):\s+(.*)/.exec(entry.text)) || [];
    if (name === undefined) return [];
    const value = entry.value ?? text.replace(/^["'`]|["'`]$/g, '');
    // Some end a value at any `#`, and some keep its backslashes.
    return asSecrets(name, [value, text, value.split('#')[0] ?? '', ...partsOf(value)]);
  });
}

const envFileName = /^\.env(?:$|[._-])|\.env$|^\.dev\.vars(?:$|\.)/;
/** Placeholders, and code. */
const otherName = /[._-](?:example|sample|template|dist|[cm]?[jt]s|json|md)(?:\.env)?$/;
/** An option of Node.js, dotenv, dotenv-cli, dotenvx or env-cmd that names a file of variables, which may have any name. */
const envFileOption =
  /(?:--env-file(?:-if-exists)?[= ]|dotenv_config_path=|(?<=\b(?:dotenvx?|env-cmd)\b[^&|;]*)\s(?:-e|-f|--file)[= ])\s*(?:"([^"]+)"|'([^']+)'|([^\s"';&|]+))/gi;
/** No `.env` file comes near this. */
const largestFile = 1 << 20;

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** Reading a pipe, which a password manager may have put there, could block or prompt. */
function isSmallFile(path: string): boolean {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= largestFile;
  } catch {
    return false;
  }
}

/** The `.env` files in a folder, and in those up to `depth` below it. */
export function envFilesIn(folder: string, depth = 0): string[] {
  return entriesOf(folder).flatMap((entry) => {
    const { name } = entry;
    if (entry.isDirectory())
      return depth > 0 && name !== 'node_modules' && name !== '.git' ? envFilesIn(join(folder, name), depth - 1) : [];
    return envFileName.test(name) && !otherName.test(name) && isSmallFile(join(folder, name)) ? join(folder, name) : [];
  });
}

/** The files of variables that some scripts in a folder name. One too many only hides more. */
export function envFilesNamedBy(scripts: readonly string[], folder: string): string[] {
  const named = scripts.flatMap((script) => [
    ...Array.from(script.matchAll(envFileOption), ([, double, single, bare]) => double ?? single ?? bare ?? ''),
    ...script.split(/[\s"'=;&|]+/).filter((word) => envFileName.test(word.split('/').at(-1) ?? '')),
  ]);
  return named.map((path) => resolve(folder, path)).filter((path) => !otherName.test(path) && isSmallFile(path));
}
