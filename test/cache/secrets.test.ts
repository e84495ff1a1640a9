import * as fs from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { credentialsIn, secretsInEnvFile } from '../../toolkit/secrets.ts';
import { rig } from '../rig.ts';
import { invoke } from './driver.ts';

function filesUnder(folder: string) {
  const paths = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((path) => join(folder, path));
  return paths.filter((path) => fs.lstatSync(path).isFile());
}

test('credentials are told by their names or their values', () => {
  const found = (env: Record<string, string>) => [...new Set(credentialsIn(env).map(([, text]) => text))];
  const secret = 'NPM_TOKEN PGPASSWORD DB_PASS MYSQL_PWD STRIPE_KEY npm_config__auth SENTRY_DSN clientSecret GH_PAT';
  for (const name of secret.split(' ')) expect(found({ [name]: 'value' }), name).toEqual(['value']);
  const plain = 'PWD OLDPWD PATH GIT_AUTHOR_NAME SSH_AUTH_SOCK TOKEN_FILE KEYBOARD BYPASS XAUTHORITY';
  for (const name of plain.split(' ')) expect(found({ [name]: 'value' }), name).toEqual([]);
  const token = `ghp_${'a'.repeat(36)}`;
  expect(found({ A: token, B: 'postgres://me:p%40ssword@db/app', C: 'Server=db;Password=opens;' })).toEqual([
    token,
    'p%40ssword',
    'p@ssword',
    'opens',
  ]);
});

test('a .env file gives up its values whatever mistakes it has', () => {
  const texts = secretsInEnvFile('no variable\nA="unclosed\nB: colon\nexport C=before#after\nD=production\n');
  expect([...new Set(texts.map(([, text]) => text))]).toEqual([
    'unclosed',
    '"unclosed',
    'colon',
    'before#after',
    'before',
  ]);
});

test('nothing that is stored or uploaded holds a secret that a script or a test printed', async () => {
  const print = `for (const name of ['OWN', 'ABOVE', 'NAMED', 'DEPLOY_TOKEN']) {
    const value = process.env[name];
    console.log(value, JSON.stringify(value), encodeURIComponent(value));
  }`;
  const node = 'node --env-file=.env.local --env-file=../.env --env-file=deep/down/variables';
  const build = rig({
    'package.json': { name: 'root', workspaces: ['app'] },
    'turbo.json': { tasks: { work: { outputs: [] } } },
    '.env': 'ABOVE=hush-above',
    'app/package.json': { name: 'app', scripts: { work: `${node} work.js`, test: `${node} --test` } },
    'app/.env.local': `OWN='hush "own" & more'`,
    'app/deep/down/variables': 'NAMED=hush-named',
    'app/work.js': `${print}; require('fs').writeFileSync('.env.pulled', 'PULLED=hush-pulled'); console.log('hush-pulled');`,
    'app/a.test.js': `require('node:test')('a', () => { ${print} });`,
  });
  const [remote, trace] = ['remote', 'trace.json'].map((name) => join(build.outside, name));
  const env = { DEPLOY_TOKEN: 'hush-token', TSBT_REMOTE_CACHE: remote };
  build.write({ 'app/.env.pulled': '' });
  for (const commands of [['work'], ['--force', 'work', 'test']]) {
    const { code, output } = await invoke(build, ['--trace', trace, ...commands], { env });
    expect([code, output]).toEqual([0, expect.stringContaining('hush-token')]);
    const local = [build.path('target'), build.home].flatMap(filesUnder).map((path) => fs.readFileSync(path, 'utf8'));
    expect([...local, fs.readFileSync(trace, 'utf8')].join()).not.toContain('hush');
  }
  const uploaded = filesUnder(remote).map((path) => String(gunzipSync(fs.readFileSync(path).subarray(8, -32))));
  expect(uploaded.join()).toContain('${NAMED}');
  expect(uploaded.join()).not.toContain('hush');
  expect(build.read('target/app/test-reports/test.xml')).toContain('${ABOVE}');
});

test("a line with a secret stays out of the shell's history", async () => {
  const build = rig({ 'package.json': { name: 'app' }, '.env': 'KEY=hush-hush' });
  await build.run(['shell'], {
    input: 'print name\nhelp hush-hush\nhelp quiet-token\n',
    env: { A_TOKEN: 'quiet-token' },
  });
  expect(build.read('target/.history')).toBe('# tsbt history 1\nprint name\n');
});

test('the home folder is private, also one that was made open', async () => {
  const build = rig({ 'package.json': { name: 'app' } });
  for (const isOld of [false, true]) {
    if (isOld) fs.chmodSync(build.home, 0o755);
    await invoke(build, ['clean']);
    expect(fs.statSync(build.home).mode & 0o777).toBe(0o700);
  }
});
