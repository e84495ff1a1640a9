import { chmodSync, existsSync, readdirSync, utimesSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { hashText } from '../../plugins/cache/file/hash.ts';
import { trackedFile } from '../../plugins/cache/file/tracked-file.ts';
import { Masker } from '../../plugins/cache/fingerprint/masking.ts';
import { Places } from '../../plugins/cache/fingerprint/places.ts';
import { decodeValue } from '../../plugins/cache/fingerprint/value-encoding.ts';
import { readRecord, writeIntent } from '../../plugins/cache/record/record-file.ts';
import { TaskLock } from '../../plugins/cache/record/task-lock.ts';
import { readListing } from '../../plugins/cache/shared/listing.ts';
import { fetchContents, readEntries } from '../../plugins/cache/store/entry.ts';
import { LocalStore } from '../../plugins/cache/store/local-store.ts';
import { unwrap } from '../../plugins/remote-cache/envelope.ts';
import { accessHere } from '../../plugins/remote-cache/folder-calls.ts';
import { FolderStore } from '../../plugins/remote-cache/folder-store.ts';
import { invoke } from '../cache/driver.ts';
import type { Rig } from '../rig.ts';
import { capture, type Format } from './format.ts';

// A fingerprint covers tsbt's own code, so no command of a later version asks for these entries. Their readers are called.

const build = {
  'package.json': { name: 'app' },
  'in.txt': 'one',
  'extra.txt': 'extra',
  'tsbt.config.mjs': `
    import * as fs from 'node:fs';
    import { env, files, project, taskKey } from 'tsbt';
    import { taskCache } from 'tsbt/plugins';
    export default project().settings(
      taskKey('work', '').from({ paths: files('in.txt'), mode: env('MODE') }, ({ mode }, context) => {
        const out = context.project.directory + '/out';
        fs.mkdirSync(out + '/empty', { recursive: true });
        fs.writeFileSync(out + '/a.txt', 'ONE');
        fs.chmodSync(out + '/a.txt', 0o755);
        fs.symlinkSync('a.txt', out + '/link');
        taskCache(context).read(['extra.txt']);
        context.log.warn('Look at ' + out);
        return new Map([[mode, { out, count: 1n, at: new Date(0) }]]);
      }, { cache: { outputs: ['out'] } }),
    );`,
};
const env = { MODE: 'a-secret' };
const work = (rig: Rig, more = {}) => invoke(rig, ['work'], { env: { ...env, ...more } });
const placesOf = (rig: Rig) => new Places({ root: rig.root, home: rig.home });
const namesIn = (rig: Rig, paths: RegExp) => Object.keys(capture(rig, paths)).map((path) => basename(path));

function productOf(masked, rig: Rig) {
  const { value, log } = new Masker(env, placesOf(rig)).unmask<{ value; log }>(masked);
  return { value: decodeValue(value, new Places({ root: '/build' })), log };
}

const product = {
  value: new Map([['a-secret', { out: '/build/out', count: 1n, at: new Date(0) }]]),
  log: [['warn', 'Look at \0root;/out']],
};
const outputs = [
  ['out/a.txt', `${hashText('ONE')}x`, 0o755, 3],
  ['out/empty', 'folder', 0, 0],
  ['out/link', 'link a.txt', 0, 0],
];
const reads = [['extra.txt', hashText('extra')]];
const results = [{ outputs, reads, product, contents: 'ONE' }];

async function resultOf(entry, store, rig: Rig) {
  const wanted = entry.outputs.map(([path, state, mode, size]) => ({ file: trackedFile(path), state, mode, size }));
  const contents = String((await fetchContents(store, wanted, ''))?.bytes);
  return { outputs: entry.outputs, reads: entry.reads, product: productOf(entry.product, rig), contents };
}

function recordIn(rig: Rig) {
  const places = placesOf(rig);
  const [name] = readdirSync(rig.path('target/app/tasks/.cache'));
  const record = readRecord(rig.path(`target/app/tasks/.cache/${name}`), places);
  const rows = (states) => [...states].map(([file, state]) => [places.pathOf(file), state]);
  return (
    record && {
      key: record.key,
      status: record.status,
      causes: record.reason.causes.map(({ path }) => path),
      parts: [...record.parts.keys()],
      files: rows(record.files),
      reads: rows(record.reads),
      outputs: record.outputs.map(({ file, state, mode, size }) => [places.pathOf(file), state, mode, size]),
      product: record.product && productOf(record.product, rig),
    }
  );
}

const remote = (name: string, key: string | undefined): Format => ({
  name,
  version: 1,
  build,
  paths: /^remote\//,
  write: (rig) => work(rig, { TSBT_REMOTE_CACHE: join(rig.outside, 'remote'), TSBT_REMOTE_CACHE_KEY: key }),
  async read(rig) {
    const folder = new FolderStore(join(rig.outside, 'remote'), accessHere);
    const store = { get: async (each) => unwrap(each, (await folder.get(each))!, key), put: folder.put };
    const { entries, contents } = (await readListing(store, namesIn(rig, /^remote\//)[0]!))!;
    return [await resultOf(entries[0], { get: async () => [contents] }, rig)];
  },
  whole: results,
  // A build takes either for a miss, with one warning.
  damaged: expect.stringMatching(/it is damaged|it is not one of tsbt|its signature does not match/),
});

/** The formats of the plugins `cache` and `remote-cache`. */
export const cacheFormats: Format[] = [
  {
    name: 'store',
    version: 1,
    build,
    paths: /^home\/cache\//,
    write: (rig) => work(rig),
    async read(rig) {
      const store = new LocalStore(rig.home);
      const entries = await Promise.all(
        namesIn(rig, /^home\/cache\/\w+\/\w\//).map((name) => readEntries(store, name)),
      );
      return Promise.all(entries.flat().map((entry) => resultOf(entry, store, rig)));
    },
    whole: results,
    damaged: [],
  },
  remote('remote-entry', undefined),
  remote('signed-remote-entry', 'a key that is long enough for signing'),
  {
    name: 'task-record',
    version: 1,
    build,
    paths: /tasks\/\.cache\//,
    async write(rig) {
      await work(rig);
      rig.remove('out/a.txt');
      await work(rig);
    },
    read: recordIn,
    whole: {
      key: 'app/work',
      status: 'restored',
      causes: ['out/a.txt'],
      parts: ['tsbt', 'module tsbt.config.mjs', 'body', 'input paths', 'input mode'],
      files: [['in.txt', hashText('one')]],
      reads,
      outputs,
      product,
    },
    // Of one that is cut short, the whole lines count, which here are those of a run that has only begun.
    damaged: expect.toBeOneOf([undefined, expect.objectContaining({ status: 'interrupted', product: undefined })]),
    newer: undefined,
  },
  {
    name: 'unfinished-task-record',
    version: 1,
    build: {
      'named.txt': 'named',
      'out/found.txt': 'found',
      'out/notes.txt': 'notes',
      'target/app/tasks/.cache/0': '',
    },
    paths: /tasks\/\.cache\//,
    write: (rig) =>
      writeIntent(rig.path('target/app/tasks/.cache/0'), {
        key: 'app/work',
        project: 'app',
        files: [['named.txt', hashText('named')]],
        area: { directory: '', globs: ['out'], strangers: ['out/notes.txt'], sourceFolders: [] },
      }),
    read: (rig) => [recordIn(rig)?.status, recordIn(rig)?.outputs.map(([path]) => path)],
    whole: ['interrupted', ['named.txt', 'out/found.txt']],
    damaged: [undefined, undefined],
  },
  {
    name: 'journal',
    version: 1,
    build: { 'package.json': { name: 'app' }, 'out/made.txt': 'made' },
    paths: /^home\/journals\//,
    async write(rig) {
      rig.write({
        'tsbt.config.mjs': `import { writeFileSync, chmodSync } from 'node:fs'; import { project, taskKey } from 'tsbt';
          export default project().settings(taskKey('work', '').from({}, (_, { project }) => {
            writeFileSync(project.directory + '/out/made.txt', 'made');
            chmodSync(project.directory + '/out/made.txt', 0o644);
          }, { cache: { outputs: ['out/made.txt'] } }));`,
      });
      await work(rig);
    },
    async read(rig) {
      chmodSync(rig.path('out/made.txt'), 0o644);
      return [(await invoke(rig, ['clean'])).code, existsSync(rig.path('out/made.txt'))];
    },
    whole: [0, false],
    damaged: [0, true],
  },
  {
    name: 'task-lock',
    version: 1,
    paths: /^build\/lock$/,
    write: (rig) => new TaskLock(rig.path('lock'), () => {}).tryToTake(),
    // Whatever it holds, one from another machine is respected until it has been silent for long enough.
    read(rig) {
      const lock = new TaskLock(rig.path('lock'), () => {});
      const [holder, isFree] = [lock.holder, lock.tryToTake()];
      utimesSync(rig.path('lock'), 0, 0);
      const isFreeLater = lock.tryToTake();
      lock.release();
      return { holder, isFree, isFreeLater };
    },
    whole: { holder: expect.stringMatching(/^\d+$/), isFree: false, isFreeLater: true },
    damaged: expect.objectContaining({ isFree: false, isFreeLater: true }),
  },
];
