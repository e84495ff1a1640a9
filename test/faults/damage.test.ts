import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rig } from '../rig.ts';
import { treeOf } from './tree.ts';

// test/formats damages each format by itself. This is about the files that nobody has thought of.
test("with all of tsbt's own files damaged, a build gives the same, also under a path with spaces and accents", async () => {
  const cwd = 'my shop/é 世界';
  const files = {
    'package.json': { name: 'app', version: '1.0.0', type: 'module' },
    'tsbt.config.ts': `
      import { mkdirSync, writeFileSync } from 'node:fs';
      import { Compile, project, task } from 'tsbt';
      import { sourceGenerators, sourceManaged } from 'tsbt/plugins';
      const generate = task({ folder: sourceManaged.in(Compile) }, ({ folder }) => {
        mkdirSync(folder, { recursive: true });
        writeFileSync(folder + '/made.ts', 'export const made = 2;');
        return [folder + '/made.ts'];
      }, { cache: { outputs: ({ folder }) => [folder + '/made.ts'] } });
      export default project().settings(sourceGenerators.in(Compile).append(generate));`,
    'src/größe eins.ts': `import { made } from './made.js';\nexport const size = made + 1;`,
    'src/größe.test.ts': `
      import { equal } from 'node:assert';
      import { test } from 'node:test';
      import { size } from './größe eins.js';
      test('size', () => equal(size, 3));`,
  };
  const build = rig(Object.fromEntries(Object.entries(files).map(([path, text]) => [`${cwd}/${path}`, text])));
  const run = async () => {
    const { code, stderr } = await build.run(['test', 'package'], { cwd });
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringMatching(/^pass src\/größe\.test\.ts/m) });
    expect(stderr).not.toContain('warning');
    return [treeOf(build.path(cwd)), readFileSync(build.path(`${cwd}/target/app/app-1.0.0.tgz`))];
  };
  const before = await run();
  expect(before[0]).toHaveProperty(['dist/größe eins.js']);

  for (const folder of [build.home, build.path(`${cwd}/target`)]) {
    for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
      const path = join(folder, name);
      if (statSync(path).isFile()) writeFileSync(path, readFileSync(path).reverse());
    }
  }
  expect(await run()).toEqual(before);
});
