import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { create } from 'tar';
import { createExec, createLogger, Options } from 'tsbt';
import { expect } from 'vitest';
import { updateCopy } from '../../plugins/cross/cell/copy.ts';
import { checkOut } from '../../plugins/external/git.ts';
import { lastResults } from '../../plugins/graph/last-run.ts';
import { directReader, readRecord } from '../../plugins/publish-local/record.ts';
import { findPublication } from '../../plugins/publish-local/repository.ts';
import { publish, unpack } from '../../plugins/publish-local/tarballs.ts';
import { Claim, holderOf } from '../../plugins/server/claim.cts';
import { remembered } from '../../plugins/single-file/store.ts';
import { Passes } from '../../plugins/test/passes.ts';
import { readResults, writeResults } from '../../plugins/test/stored-results.ts';
import { readWorkspace } from '../../plugins/workspace/discovery.ts';
import { PackageIndex } from '../../plugins/workspace/package-index.ts';
import { ensureTool } from '../../plugins/workspace/tool.ts';
import { findFaults, recordFailure } from '../../plugins/workspace/tree-check.ts';
import { invoke } from '../cache/driver.ts';
import type { Rig } from '../rig.ts';
import { eventually, isRunning } from '../server/rig.ts';
import { serve } from '../workspace/registry.ts';
import type { Format } from './format.ts';

const app = { 'package.json': { name: 'app', version: '1.0.0' } };
const say = async (rig: Rig, ...args: string[]) => (await invoke(rig, args)).output;

/** As much of a task's context as the readers and writers use. */
const contextOf = (rig: Rig, env = {}, ...options: string[]) => ({
  host: { home: rig.home, env: { ...rig.env, ...env } },
  options: new Options(options.map((name) => [name, ''])),
  log: createLogger(() => {}),
  signal: new AbortController().signal,
  files: directReader,
  report() {},
});
const testContextOf = (rig: Rig) => ({
  ...contextOf(rig, { TOKEN: 'a-secret' }),
  project: { directory: rig.root },
  state: { build: { root: rig.root }, invocation: {} },
});

async function publishUtil(rig: Rig, text = 'first') {
  rig.write({ '../package/package.json': { name: '@acme/util', version: '1.2.0' }, '../package/index.js': text });
  const file = join(rig.outside, 'util.tgz');
  await create({ cwd: rig.outside, gzip: true, portable: true, file }, ['package']);
  await publish(file, contextOf(rig));
}

const passes = {
  version: 1,
  answers: [
    ['env:MODE', 'unset'],
    ['path:a.ts', 'abc'],
  ],
  passes: [['a.test.ts', 'setup', [0, 1]]],
};
const cases = [{ path: ['sums', 'adds'], status: 'passed', ms: 2, errors: [] }];
const noScan = { install: '', limit: 0, patched: [] };
const library = { address: 'file:///builds/library.git', ref: 'main' };

/** The formats of all other plugins. */
export const otherFormats: Format[] = [
  {
    name: 'saved-settings',
    version: 1,
    build: app,
    paths: /tsbt\.saved\.json$/,
    write: (rig) => say(rig, 'set version := "2.0.0"', 'session save'),
    read: (rig) => say(rig, 'print version'),
    whole: '2.0.0\n',
    damaged: expect.stringMatching(/^error: tsbt\.saved\.json:\d.* This is not valid JSON/),
    newer: expect.stringContaining('tsbt.saved.json: This file has format 2, and needs a newer tsbt.'),
    change: (rig) => say(rig, 'set version := "3.0.0"', 'session save'),
  },
  {
    name: 'history',
    version: 1,
    build: app,
    paths: /\.history$/,
    write: (rig) => rig.ok([], { input: 'print name\nprint version\n' }),
    read: (rig) => say(rig, '!:'),
    whole: '1  print name\n2  print version\n',
    damaged: expect.not.stringContaining('error'),
    newer: expect.stringMatching(/^warning: .* was written by a newer tsbt, and is left as it is\.\n$/),
    change: (rig) => rig.ok([], { input: 'projects\n' }),
  },
  {
    name: 'local-publication',
    version: 1,
    paths: /^home\/local\//,
    write: (rig) => publishUtil(rig),
    read(rig) {
      const found = findPublication(rig.home, { name: '@acme/util', range: undefined }, directReader);
      if (found) unpack(rig.home, found, rig.path('util'));
      return found && [found.manifest, rig.read('util/index.js')];
    },
    whole: [{ name: '@acme/util', version: '1.2.0' }, 'first'],
    damaged: expect.stringContaining('This local publication is damaged'),
    newer: undefined,
    change: (rig) => publishUtil(rig, 'second'),
  },
  {
    name: 'local-dependencies',
    version: 1,
    build: { ...app, 'tsbt.config.json': { settings: { localDependencies: ['@acme/util'] } } },
    paths: /installed\.json$/,
    write: (rig) => publishUtil(rig).then(() => say(rig, 'update')),
    read: (rig) => readRecord(directReader, rig.root),
    whole: {
      version: 1,
      definition: expect.any(String),
      wanted: { '': ['@acme/util'] },
      links: { 'node_modules/@acme/util': expect.stringContaining('node_modules/.tsbt-local/') },
      digests: { '': { '@acme/util': expect.any(String) } },
      plugins: [],
    },
    damaged: undefined,
  },
  {
    name: 'tool',
    version: 1,
    skip: `${process.platform} ${process.arch}` !== 'linux x64' && "A tool's folder is named for its platform.",
    paths: /^home\/tools\/[^/]+\/[^/]+\/(package\.json|node_modules\/pad\/)/,
    async write(rig) {
      const { env } = await serve({ 'package.json': { name: 'pad', version: '1.0.0' }, 'index.js': 'padding' });
      await ensureTool({ pad: '^1' }, contextOf(rig, env));
    },
    // With no npm on the path, nothing can be installed.
    async read(rig) {
      const folder = await ensureTool({ pad: '^1' }, contextOf(rig, { PATH: '' }, 'offline'));
      return readFileSync(join(folder, 'node_modules/pad/index.js'), 'utf8');
    },
    whole: 'padding',
    damaged: expect.stringContaining("is not in tsbt's home folder yet"),
  },
  {
    name: 'fetched-build',
    version: 1,
    paths: /^home\/builds\/.*(\.git\/tsbt\.json|notes\.txt)$/,
    async write(rig) {
      rig.write({ '../library.git/notes.txt': 'notes' });
      const user = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
      for (const line of ['init -q -b main', 'add .', 'commit -q -m first'])
        execFileSync('git', [...user, ...line.split(' ')], { cwd: rig.path('../library.git') });
      const key = `url.${pathToFileURL(rig.outside)}/.insteadOf`;
      const env = { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: key, GIT_CONFIG_VALUE_0: 'file:///builds/' };
      const context = contextOf(rig, env);
      await checkOut(library, { ...context, exec: createExec({ ...context, directory: rig.root }) });
    },
    read: async (rig) =>
      readFileSync(join(await checkOut(library, contextOf(rig, {}, 'offline')), 'notes.txt'), 'utf8'),
    whole: 'notes',
    // The checkout is the user's to edit, and only the time of its record is read.
    damaged: expect.not.stringContaining('offline'),
    newer: expect.stringContaining('cannot be fetched offline'),
  },
  {
    name: 'script',
    version: 1,
    paths: /^home\/scripts\//,
    write: (rig) => remembered({ home: rig.home, name: 'a', basis: 'text' }, async () => 'kept'),
    read: (rig) => remembered({ home: rig.home, name: 'a', basis: 'text' }, async () => 'made again'),
    whole: 'kept',
    damaged: 'made again',
  },
  {
    name: 'log',
    version: 1,
    build: app,
    paths: /\.log$/,
    async write(rig) {
      rig.write({
        'tsbt.config.mjs': `import { project, taskKey } from 'tsbt';
          export default project().settings(taskKey('talk', '').from({}, (_, { log }) => log.warn('One\\nand two.')));`,
      });
      await say(rig, 'talk');
    },
    read: (rig) => say(rig, 'last'),
    whole: 'warning: app/talk: One\n         and two.\n',
    damaged: expect.not.stringContaining('error'),
    newer: 'No log is kept for the last command.\n',
  },
  {
    name: 'last-run',
    version: 1,
    build: app,
    paths: /\.last-run\.json$/,
    write: (rig) => say(rig, 'clean'),
    read: (rig) => lastResults({ build: { targetRoot: rig.path('target') }, invocation: {} }).get('app/clean'),
    whole: { status: 'fresh', ms: expect.any(Number), reason: 'there was nothing to delete' },
    damaged: undefined,
  },
  {
    name: 'job',
    version: 1,
    build: { ...app, 'main.js': '' },
    paths: /job\.json$/,
    async write(rig) {
      await rig.ok(['bgRunMain main.js']);
      await eventually(() => !isRunning(JSON.parse(rig.read('target/.jobs/1/job.json')).program.pid));
    },
    read: async (rig) => JSON.parse(await say(rig, 'bgList --json')),
    whole: [expect.objectContaining({ id: 1, project: 'app', module: 'main.js', status: 'ended' })],
    damaged: [],
  },
  {
    name: 'test-passes',
    version: 1,
    paths: /passes\.json$/,
    write: (rig) => new Passes().addAll(passes).write(rig.path('passes.json')),
    read: (rig) => Passes.read(rig.path('passes.json')).toTable(),
    whole: passes,
    damaged: { version: 1, answers: [], passes: [] },
  },
  {
    name: 'test-results',
    version: 1,
    paths: /results\.json$/,
    write(rig) {
      const result = {
        file: rig.path('a.test.ts'),
        tests: cases,
        errors: [],
        ms: 3,
        output: `a-secret in ${rig.root}`,
      };
      writeResults(rig.path('results.json'), [result], ['TOKEN'], testContextOf(rig));
    },
    read: (rig) =>
      JSON.parse(JSON.stringify(readResults(rig.path('results.json'), testContextOf(rig))).replaceAll(rig.root, '')),
    whole: [{ file: '/a.test.ts', tests: cases, errors: [], ms: 3, output: 'a-secret in ' }],
    damaged: [],
  },
  {
    name: 'package-index',
    version: 2,
    build: { 'node_modules/pad/package.json': { name: 'pad', version: '1.0.0' } },
    paths: /index\.json$/,
    write(rig) {
      const index = new PackageIndex(rig.path('index.json'));
      index.lookup(noScan)(rig.path('node_modules/pad'), true, () => []);
      index.save();
    },
    // It writes back all that it could read.
    read(rig) {
      new PackageIndex(rig.path('index.json')).save();
      return Object.values(JSON.parse(rig.read('index.json')).packages);
    },
    whole: [expect.objectContaining({ fileCount: 1, isDirect: true, needs: [], folders: [] })],
    damaged: [],
  },
  {
    name: 'install-record',
    version: 1,
    build: { ...app, 'node_modules/.keep': '' },
    paths: /install\.json$/,
    write: (rig) => recordFailure(readWorkspace(directReader, rig.root).layout),
    read: (rig) => findFaults(readWorkspace(directReader, rig.root)),
    whole: [{ text: 'the last install did not finish' }],
    damaged: [],
  },
  {
    name: 'cross-copy',
    version: 1,
    paths: /^build\/cross\//,
    write: (rig) => updateCopy(rig.path('cross/app'), new Map([['old.ts', { text: 'old' }]])),
    read(rig) {
      rig.write({ 'cross/app/output.js': '' });
      updateCopy(rig.path('cross/app'), new Map());
      return ['old.ts', 'output.js'].filter((name) => rig.exists(`cross/app/${name}`));
    },
    whole: ['output.js'],
    damaged: [],
  },
  {
    name: 'claim',
    version: 1,
    paths: /^build\/turn\//,
    write: (rig) => Claim.take(rig.root, 'turn', { pid: 4711, clientPid: 4712, label: 'tsbt test' }, () => {}),
    read: (rig) => holderOf(rig.root, 'turn'),
    whole: expect.objectContaining({ pid: 4711, clientPid: 4712, label: 'tsbt test' }),
    damaged: expect.objectContaining({ pid: 0, label: 'another tsbt' }),
  },
];
