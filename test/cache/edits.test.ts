import * as fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Rig } from '../rig.ts';
import { invoke } from './driver.ts';

const definition = `
  import * as fs from 'node:fs';
  import { dirname } from 'node:path';
  import { files, project, taskKey } from 'tsbt';
  const [copy, index] = ['copy', 'index'].map((name) => taskKey(name, ''));
  export default project().settings(
    copy.from({ paths: files('src/**') }, ({ paths }) => paths.map((path) => {
      const [text, output] = [fs.readFileSync(path, 'utf8'), path.replace('/src/', '/out/')];
      if (text === 'bad') throw new Error('A source is bad.');
      fs.mkdirSync(dirname(output), { recursive: true });
      fs.writeFileSync(output, text.toUpperCase());
      return output;
    }), { cache: { outputs: ['out'] } }),
    index.from({ copy }, ({ copy }, { project }) => {
      fs.writeFileSync(project.directory + '/index.txt', copy.map((path) => fs.readFileSync(path)).join());
    }, { cache: { outputs: ['index.txt'] } }),
  );`;

const path = fc.constantFrom('a', 'a/b', 'a/c', 'd');
const edit = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({ kind: fc.constant('write'), path, text: fc.constantFrom('one', 'two', 'ONE', '', 'bad') }),
  },
  { weight: 3, arbitrary: fc.record({ kind: fc.constantFrom('delete', 'delete output', 'edit output'), path }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constantFrom('clean', 'cache clear'), path }) },
);

const isFile = (file: string) => fs.existsSync(file) && fs.statSync(file).isFile();
const remove = (file: string) => fs.existsSync(file) && fs.rmSync(file, { recursive: true });

function contents(folder: string) {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort() : [];
  return names
    .filter((name) => isFile(`${folder}/${name}`))
    .map((name) => [name, fs.readFileSync(`${folder}/${name}`, 'utf8')]);
}

// For a long run: TSBT_EDIT_RUNS=500 TSBT_EDIT_SEED=7 npx vitest run test/cache/edits --testTimeout 0
test('after any edits, the outputs and the verdict are those of a clean build, as why foresaw', async () => {
  const property = fc.asyncProperty(fc.array(edit, { minLength: 12, maxLength: 20 }), async (edits) => {
    const build = new Rig({ 'package.json': { name: 'app' }, 'tsbt.config.ts': definition });
    try {
      for (const each of edits) {
        const [source, output] = ['src', 'out'].map((folder) => build.path(`${folder}/${each.path}`));
        if (each.kind === 'write' && each.path.includes('/') && isFile(build.path('src/a'))) build.remove('src/a');
        if (each.kind === 'write' || each.kind === 'delete') remove(source);
        if ('text' in each) build.write({ [`src/${each.path}`]: each.text });
        if (each.kind === 'delete output') remove(output);
        if (each.kind === 'edit output' && isFile(output)) fs.writeFileSync(output, 'TWO');
        const before = each.kind === 'clean' || each.kind === 'cache clear' ? [each.kind] : [];

        const { code, output: text, tasks } = await invoke(build, [...before, 'why copy', 'index']);
        const sources = contents(build.path('src'));
        expect(code, text).toBe(sources.some(([, content]) => content === 'bad') ? 1 : 0);
        const { status = '' } = tasks.find(({ key }) => key === 'app/copy') ?? {};
        expect(text).toContain({ fresh: 'is up to date', restored: 'would be restored' }[status] ?? 'would run');
        if (code !== 0) continue;
        const expected = sources.map(([name, content]) => [name, content.toUpperCase()]);
        expect(contents(build.path('out'))).toEqual(expected);
        expect(build.read('index.txt')).toBe(expected.map(([, content]) => content).join());
      }
    } finally {
      await build.dispose();
    }
  });
  await fc.assert(property, {
    numRuns: Number(process.env['TSBT_EDIT_RUNS'] ?? 4),
    seed: Number(process.env['TSBT_EDIT_SEED'] ?? 1),
  });
});
