import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { rig } from '../rig.ts';

test('a repository and its submodule are fetched once over HTTP, and the token is kept nowhere', async () => {
  const site = rig({
    'package.json': { name: 'shop' },
    'tsbt.config.ts': `import { externalProject } from 'tsbt';\nexport const words = externalProject(process.env.WORDS, 'inner');`,
    '../words/package.json': { name: 'words', workspaces: ['inner'] },
    '../inner/package.json': { name: 'inner', version: '3.1.4' },
  });
  Object.assign(site.env, { GIT_CONFIG_GLOBAL: 'none', no_proxy: '127.0.0.1', NO_PROXY: '127.0.0.1' });
  const settings = ['user.name=test', 'user.email=test@example.com', 'protocol.file.allow=always'].flatMap((each) => [
    '-c',
    each,
  ]);
  const git = (folder: string, ...args: string[]) =>
    execFileSync('git', [...settings, ...args], { cwd: join(site.outside, folder), env: site.env, stdio: 'pipe' });
  for (const name of ['inner', 'words']) {
    git(name, 'init', '--initial-branch=main');
    if (name === 'words') git(name, 'submodule', 'add', '../inner', 'inner');
    git(name, 'add', '.');
    git(name, 'commit', '--message=First');
    git(name, 'update-server-info');
  }

  // Files alone, as a plain web server would give them.
  let requests = 0;
  const server = createServer(({ url = '', headers }, response) => {
    requests++;
    const file = join(site.outside, url.replace(/\?.*/, '').replace(/^(\/\w+)/, '$1/.git'));
    if (headers.authorization !== `Basic ${btoa('me:open-sesame')}`)
      response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    else if (existsSync(file)) response.end(readFileSync(file));
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `127.0.0.1:${Object(server.address()).port}`;
  const run = (token: string) =>
    site.run(['--debug', 'print', 'words/version'], { env: { WORDS: `http://me:${token}@${host}/words#main` } });

  const refused = await run('wrong-word');
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`git cannot fetch main of http://${host}/words.`),
  });
  expect(refused.stderr).not.toContain('wrong-word');

  const both = await Promise.all([run('open-sesame'), run('open-sesame')]);
  expect(both.map(({ stdout }) => stdout)).toEqual(['3.1.4\n', '3.1.4\n']);
  const log = both.map(({ stderr }) => stderr).join('');
  expect(log.match(/^Fetching/gm)).toHaveLength(1);
  const before = requests;
  expect((await run('open-sesame')).stdout).toBe('3.1.4\n');
  expect(requests).toBe(before);

  const stored = readdirSync(site.home, { recursive: true, encoding: 'utf8' }).map((path) => join(site.home, path));
  const texts = stored.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, 'latin1'));
  expect([log, ...texts].filter((text) => text.includes('open-sesame'))).toEqual([]);
});
