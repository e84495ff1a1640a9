import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';
import { complete, examplesOf, pages } from './examples.ts';

const [kernel, plugins] = [join(repository, 'dist/core/index.js'), join(repository, 'dist/plugins/index.js')];
const given = readFileSync(join(import.meta.dirname, 'given.ts'), 'utf8');
const exportsOf = (file: string) => Object.keys(createRequire(import.meta.url)(file));
const modules = {
  './given.ts': Array.from(given.matchAll(/^export (?:const|\{) (\w+)/gm), ([, name]) => name!),
  tsbt: exportsOf(kernel),
  'tsbt/plugins': exportsOf(plugins),
};

// The guides are followed from start to end by guides.test.ts.
const examples = pages
  .filter(({ page }) => !/getting-started|writing-plugins/.test(page))
  .flatMap(examplesOf)
  .map(({ name, code }) => ({ name, code: complete(code, modules) }));

test("the manual's TypeScript agrees with the published types", async () => {
  const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', allowImportingTsExtensions: true };
  const build = rig({
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions: { ...compilerOptions, skipLibCheck: true, types: ['node'] } },
    'given.ts': given,
    ...Object.fromEntries(examples.map(({ name, code }) => [`${name}.ts`, code])),
  });
  for (const name of ['@types/node', 'yaml']) build.link(name);
  symlinkSync(repository, build.path('node_modules/tsbt'), 'junction');
  const { ended } = build.spawn(process.execPath, [join(repository, 'node_modules/typescript/bin/tsc')]);
  expect(await ended).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(examples.length).toBeGreaterThan(30);
});

test("the manual's builds and plugins load without a warning", async () => {
  // What is left out is a program or a task's body, or names a build on another machine.
  const builds = examples.filter(({ code }) => /^export /m.test(code) && !/\bcharts\b/.test(code));
  const site = rig({
    'load.mjs': `
      import { openBuild } from '${pathToFileURL(plugins)}';
      for (const name of process.argv.slice(2)) {
        const stderr = { write: (text) => console.log(name, text) };
        const build = await openBuild(name, { stderr }).catch((error) => console.log(name, error));
        await build?.close();
      }`,
  });
  const members = ['packages/app', 'packages/util', 'examples/demo'];
  for (const { name, code } of builds) {
    site.write({
      [`${name}/package.json`]: { name: 'shop', workspaces: ['packages/*', 'examples/*'] },
      [`${name}/given.ts`]: given,
      [`${name}/tsbt.config.ts`]: code,
    });
    for (const folder of ['.', ...members, 'app', 'util']) site.write({ [`${name}/${folder}/src/index.ts`]: '' });
    for (const folder of members)
      site.write({ [`${name}/${folder}/package.json`]: { name: folder.replace('/', '-') } });
  }
  const { ended } = site.spawn(process.execPath, ['load.mjs', ...builds.map(({ name }) => name)]);
  expect(await ended).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(builds.length).toBeGreaterThan(30);
});

test('every link leads to a page and a heading that exist, and the README lists every page', () => {
  const anchorsOf = (text: string) =>
    Array.from(text.matchAll(/^#+ (.*)/gm), ([, title = '']) =>
      title
        .toLowerCase()
        .replaceAll(/[^\w\- ]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap(({ page, text }) =>
    Array.from(text.replaceAll(/^```.*?^```$|`[^`\n]*`/gms, '').matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g))
      .filter(([, path, anchor]) => {
        const file = join(repository, path ? join(dirname(page), path) : page);
        return !existsSync(file) || (anchor && !anchorsOf(readFileSync(file, 'utf8')).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
  const [readme, ...manual] = pages;
  expect(manual.map(({ page }) => page).filter((page) => !readme!.text.includes(`(${page})`))).toEqual([]);
});
