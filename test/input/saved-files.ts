import { installation } from 'tsbt';

const wide = (text: string) => Buffer.from(text, 'utf16le');
const crLf = (text: string) => text.replaceAll('\n', '\r\n');

/** The ways in which editors and shells save a text. */
export const savings: Record<string, (text: string) => Buffer> = {
  'a byte-order mark and CRLF': (text) => Buffer.from(`\uFEFF${crLf(text)}`),
  'UTF-16BE': (text) => wide(`\uFEFF${text}`).swap16(),
  'UTF-16LE, CRLF, blank lines and trailing spaces': (text) => wide(`\uFEFF${crLf(text.replaceAll('\n', '  \n\n'))}`),
};

const json = (value: object) => `${JSON.stringify(value, undefined, 2)}\n`;
const lines = (...all: string[]) => `${all.join('\n')}\n`;

/** A build with one of each file that people write. Each leaves a mark in {@link expected}. */
export const everyKind = {
  'package.json': json({ name: 'shop', description: 'é', packageManager: 'pnpm@10.0.0' }),
  'pnpm-workspace.yaml': lines('packages:', '  - packages/**', 'catalog:', '  zod: 1.10'),
  '.gitignore': lines('# Not a member.', 'ignored'),
  '.npmrc': lines('; A comment', '@shop:registry=http://127.0.0.1:9/café/'),
  '.env': lines('# A comment', 'PLAIN=café', 'QUOTED="a b"'),
  'turbo.json': json({ tasks: { lint: { dependsOn: ['café'] } } }),
  'tsconfig.base.json': lines('{', '  // A comment', '  "compilerOptions": { "outDir": "${configDir}/café", },', '}'),
  'packages/a/package.json': json({ name: 'a', scripts: { lint: 'echo linted', café: 'echo brewed' } }),
  'packages/a/tsconfig.json': json({
    extends: '../../tsconfig.base.json',
    compilerOptions: { rootDir: 'src' },
    include: ['src'],
  }),
  'packages/a/src/a.ts': lines("export const a = 'é';"),
  'packages/a/tsbt.config.json': json({ settings: { version: '1.0.0-é' } }),
  'packages/b/package.json': json({ name: 'b' }),
  'packages/b/tsbt.config.yaml': lines('settings:', '  # A comment', '  version: 2.0.0-é'),
  'packages/b/ignored/package.json': json({ name: 'ignored' }),
  'tsbt.saved.json': json({ version: 1, settings: [{ project: '.', set: 'version := "3.0.0-é"' }] }),
  'project/build.properties': lines('# A comment', `tsbt.version = ${installation.version}`),
  'project/mark.plugin.ts': lines(
    "import { definePlugin, settingKey } from 'tsbt';",
    "const mark = settingKey<string>('mark', 'A mark.');",
    "export const Mark = definePlugin({ name: 'mark', trigger: 'allRequirements', buildSettings: [mark.set('é')] });",
  ),
  '../home/global.ts': lines(
    "import { settingKey } from 'tsbt';",
    "export default [settingKey<string>('mine', 'A mark.').set('global é')];",
  ),
  'tsbt.config.ts': lines(
    "import { project, taskKey } from 'tsbt';",
    "import { envFiles, npmConfiguration } from 'tsbt/plugins';",
    "const registry = taskKey<unknown>('scopeRegistry', 'A mark.');",
    'export default project().settings(',
    "  envFiles.set(['.env']),",
    "  registry.from({}, async (_, { state }) => (await npmConfiguration(state)).registryFor('@shop/a')),",
    ');',
  ),
  'show.mjs': 'console.log(`${process.env.PLAIN}|${process.env.QUOTED}`);\n',
  '../home/.tsbtrc': lines('# A comment', 'alias fromHome=print mine'),
  '.tsbtrc': lines('alias fromBuild=print mark'),
  'commands.txt': lines(
    '# A comment',
    'fromHome; fromBuild',
    'print version; print a/version; print b/version',
    'print catalogs',
    'print scopeRegistry',
    'eval state.build.projects.map(({ id }) => id).join()',
    'lint',
    'runMain show.mjs',
    'a/compile',
  ),
  'template/default.properties': lines('# A comment', 'name = café', 'greeting = Hello, $name$'),
  'template/$name$.txt': '$greeting$!',
  'script.ts': lines('#!/usr/bin/env tsbt', '/*** { "dependencies": {} } */', "console.log('é' as string);"),
  'scripted-tests/g/a/test': lines('# A comment', '$ write é "a b"', '$ contains é a b', '-$ absent é'),
};

/** What `commands.txt` prints. */
export const expected = [
  'global é',
  'é',
  '3.0.0-é',
  '1.0.0-é',
  '2.0.0-é',
  '{"default":{"zod":"1.10"}}',
  'http://127.0.0.1:9/café/',
  'shop,a,b',
  'linted',
  'café|a b',
];
