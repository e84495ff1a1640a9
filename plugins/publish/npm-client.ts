import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, withoutSecrets, type TaskContext } from 'tsbt';
import { networkSettings } from './connection.ts';
import { registryUrl, type Contents } from './destination.ts';
import { settingPrefix } from './login.ts';
import type { Verdict } from './one-time-password.ts';
import { labelOf } from './parcel.ts';
import type { RegistrySite } from './registry.ts';
import type { Terms } from './terms.ts';

/** The registry that npm would use for a scope, or for packages without one, where tsbt finds none configured. */
export async function askNpmForRegistry(scope: string | undefined, { exec, state }: TaskContext): Promise<string> {
  const options = { quiet: true, cwd: state.build.root, label: 'npm config get' };
  for (const name of [...(scope ? [`${scope}:registry`] : []), 'registry']) {
    const value = (await exec('npm', ['config', 'get', name, '--no-update-notifier'], options)).stdout.trim();
    if (value !== 'undefined' && value !== '') return registryUrl(value, "npm's registry");
  }
  throw new BuildError('No registry is configured.', { hint: 'Set publishTo.' });
}

/**
 * Has npm send a package, since only it can sign a provenance statement or log in as a CI job. It gets a configuration
 * of its own, with the credentials of this one registry, and those through the environment: never in a file or an argument.
 */
export async function publishThroughNpm(
  contents: Contents,
  { tag, access, provenance }: Terms,
  { url, login, npm }: RegistrySite,
  password: string | undefined,
  { directory, exec, state }: TaskContext,
): Promise<Verdict> {
  const file = join(directory, 'package.tgz');
  const configuration = join(directory, 'npmrc');
  const prefix = settingPrefix(url);
  const passedOn = [
    ...networkSettings.map((name) => [name, npm.get(name)?.value]),
    ...['certfile', 'keyfile'].map((name) => [prefix + name, npm.getFor(url, name)?.value]),
    [prefix + (login?.scheme === 'Basic' ? '_auth' : '_authToken'), login?.value],
    ['otp', password],
  ].filter(([, value]) => value);
  const variable = (index: number): string => `TSBT_NPM_SETTING_${index}`;
  writeFileSync(configuration, passedOn.map(([name], index) => `${name}=\${${variable(index)}}\n`).join(''));
  writeFileSync(file, contents.tarball.bytes);
  const scope = /^@[^/]+/.exec(contents.name)?.[0];
  const args = [
    ['publish', file, `--registry=${url}`, ...(scope ? [`--${scope}:registry=${url}`] : [])],
    [`--tag=${tag}`, ...(access ? [`--access=${access}`] : []), ...(provenance ? ['--provenance'] : [])],
    // Each of these overrides something that an enclosing `npm run` or workspace may have set.
    [`--userconfig=${configuration}`, `--prefix=${directory}`, '--workspaces=false', '--dry-run=false'],
    ['--logs-max=0', '--loglevel=warn', '--color=false', '--no-update-notifier'],
  ].flat();
  const env = {
    ...Object.fromEntries(passedOn.map(([, value], index) => [variable(index), value])),
    npm_config_otp: undefined,
    NPM_CONFIG_OTP: undefined,
  };
  try {
    const { exitCode, stderr } = await exec('npm', args, { cwd: directory, env, quiet: true, allowFailure: true });
    if (exitCode === 0 || /\bEOTP\b/.test(stderr)) return { isAccepted: exitCode === 0 };
    const said = stderr
      .split('\n')
      .filter((line) => /^npm (?:error|ERR!) (?!code |Log files|A complete log)/.test(line));
    const hint = withoutSecrets(state.invocation, said.join('\n').replace(/^npm \S+ /gm, '') || stderr.trim());
    throw new BuildError(`npm could not publish ${labelOf(contents)} to ${url}.`, { hint });
  } finally {
    rmSync(file, { force: true });
  }
}
