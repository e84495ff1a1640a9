import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { create } from 'tar';
import { describe, expect, test } from 'vitest';
import { gitAddress } from '../../plugins/new/source/git.ts';
import { startRegistry } from './registry.ts';
import { sandbox, writeTree, type Tree } from './sandbox.ts';

test('a folder is named by its path or a file URL', async () => {
  const box = sandbox({ file: 'x' });
  const spaced = writeTree(join(box.root, 'é b'), { file: 'y' });
  await box.run(box.template, '--out=a');
  await box.run(pathToFileURL(spaced).href, '--out=b');
  await box.run('file://../template/', '--out=c');
  await box.run('a', '--out=d');
  expect(box.files()).toEqual({ 'a/file': 'x', 'b/file': 'y', 'c/file': 'x', 'd/file': 'x' });
  await expect(box.run('file:///a%2Fb')).rejects.toThrow('is not a valid URL');
  await expect(box.run('owner/repo')).rejects.toThrow('Did you mean owner/repo.g8');
  await expect(box.run('./missing')).rejects.toThrow('missing: There is no such template folder');
});

test('with no template and no terminal, the built-in ones are listed', async () => {
  expect(await sandbox().run()).toMatch(/app .*\n +library .*\n +monorepo .*\n +plugin .*\n +template /);
});

describe('git', () => {
  function repository() {
    const box = sandbox({ file: 'first', 'sub/inner': 'inner' });
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
    const git = (...args: string[]) =>
      execFileSync('git', [...identity, ...args], { cwd: box.template, env: box.env, stdio: 'pipe' });
    function commit(files: Tree): void {
      writeTree(box.template, files);
      git('add', '.');
      git('commit', '-m', 'change');
    }
    git('init', '--initial-branch=main');
    commit({});
    git('tag', 'v1');
    git('checkout', '-b', 'v1');
    commit({ file: 'branch' });
    git('checkout', '-b', 'broken');
    commit({ file: '\n${x}' });
    git('checkout', 'main');
    commit({ file: 'main' });
    writeTree(box.template, { file: 'not committed' });
    return { ...box, git, url: `git+${pathToFileURL(box.template)}` };
  }

  test('gives the default branch, a branch, a tag of the same name, or a folder', async () => {
    const box = repository();
    await box.run(box.url, '--out=a');
    await box.run(box.url, '--out=b', '--branch', 'v1');
    await box.apply('--out=c', '--tag=v1');
    await box.run(box.url, '--out=d', '-d', 'sub');
    expect(box.files()).toMatchObject({ 'a/file': 'main', 'b/file': 'branch', 'c/file': 'first', 'd/inner': 'inner' });
    expect(existsSync(join(box.work, 'a/.git'))).toBe(false);
  });

  test('owner/repo.g8 is on GitHub, and a bare repository is cloned', async () => {
    const box = repository();
    box.git('clone', '--bare', '.', '../hub/owner/repo.g8.git');
    box.git('config', '--global', `url.${pathToFileURL(box.root)}/hub/.insteadOf`, 'https://github.com/');
    await box.run('owner/repo.g8', '--out=a');
    await box.run('../hub/owner/repo.g8.git', '--out=b');
    expect(box.files()).toMatchObject({ 'a/file': 'main', 'b/file': 'main' });
    await expect(box.run('owner/repo.g8', '--offline')).rejects.toThrow('with --offline');
  });

  test('errors name the repository, not the copy', async () => {
    const box = repository();
    await expect(box.run(box.url, '--branch=nope')).rejects.toThrow('cannot fetch the branch nope of file:');
    await expect(box.run(box.url, '--branch=broken')).rejects.toThrow(`${box.url}/file:2:1:`);
    await expect(box.run('library', '--tag=v1')).rejects.toThrow('for git repositories');
    await expect(box.run('http://me:token@127.0.0.1/a.git', '--offline')).rejects.toThrow('fetch http://127.0.0.1/a');
  });

  test('addresses are told from other names', () => {
    const addresses = ['git@example.invalid:a/b.git', 'ssh://example.invalid/a', 'https://example.invalid/a.g8'];
    expect(addresses.map(gitAddress)).toEqual(addresses);
    expect(['ext::echo', 'a@npm:b', '@scope/a.g8', 'a@1.0.0'].filter(gitAddress)).toEqual([]);
  });
});

describe('npm', () => {
  function pack(root: string, name: string, version: string, files: Tree): Buffer {
    const script = `node -e "fs.writeFileSync(process.env.HOME + '/ran', '')"`;
    const scripts = { prepare: script, prepack: script, postinstall: script };
    const cwd = join(root, name, version);
    writeTree(join(cwd, 'package'), { 'package.json': JSON.stringify({ name, version, scripts }), ...files });
    create({ cwd, file: `${cwd}.tgz`, gzip: true, sync: true }, ['package']);
    return readFileSync(`${cwd}.tgz`);
  }

  async function published(template: Tree = {}) {
    const box = sandbox(template);
    const kit = (version: string) => pack(box.root, '@acme/kit', version, { 'src/main/g8/file': version });
    const { env, requests } = await startRegistry({
      '@acme/kit': { '1.0.0': kit('1.0.0'), '1.10.0': kit('1.10.0'), '1.9.0': kit('1.9.0'), '2.0.0': kit('2.0.0') },
      plain: { '1.0.0': pack(box.root, 'plain', '1.0.0', {}) },
    });
    Object.assign(box.env, env);
    return { ...box, requests };
  }

  test('gives a package by name, by range or as a tarball, and runs none of its scripts', async () => {
    const box = await published();
    await Promise.all([
      box.run('@acme/kit', '--out=a'),
      box.run('npm:@acme/kit@~1.0', '--out=b'),
      box.run('../@acme/kit/1.9.0.tgz', '--out=c'),
    ]);
    expect(box.files()).toEqual({ 'a/file': '2.0.0', 'b/file': '1.0.0', 'c/file': '1.9.0' });
    expect(existsSync(join(box.root, 'ran'))).toBe(false);
  });

  test('refuses what is no template, and never asks for a misspelt built-in', async () => {
    const box = await published();
    await expect(box.run('libary')).rejects.toThrow('Did you mean library?');
    await expect(box.run('npm:a@../template')).rejects.toThrow("not a package's name");
    expect(box.requests).toEqual([]);
    await expect(box.run('plain')).rejects.toThrow('plain is not a template');
    await expect(box.run('npm:absent')).rejects.toThrow(/cannot fetch absent: 404/);
  });

  test('npm(...) is a version, which a given value spares looking up', async () => {
    const properties = 'a=npm(@acme/kit)\nb=npm(@acme/kit, ^1)\nc=npm(absent)';
    const box = await published({ 'default.properties': properties, file: '$a$ $b$ $c$' });
    await expect(box.apply('--a=1', '--b=1')).rejects.toThrow(/default.properties:3: .*\nAdd --c=<version>/);
    await box.apply('--c=npm(plain)');
    expect(box.files()).toEqual({ file: '2.0.0 1.10.0 npm(plain)' });
  });
});
