import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';

test.each(['typescript', 'typescript-5'])(
  'under %s, right uses of the published types compile and wrong ones do not',
  async (compiler) => {
    const build = rig({
      'package.json': { type: 'module' },
      'tsconfig.json': {
        compilerOptions: { strict: true, noEmit: true, module: 'nodenext', skipLibCheck: true, types: ['node'] },
      },
    });
    build.link('vitest');
    build.link('@types/node');
    symlinkSync(repository, build.path('node_modules/tsbt'), 'junction');
    cpSync(join(import.meta.dirname, 'dsl.ts'), build.path('dsl.ts'));
    const { ended } = build.spawn(process.execPath, [join(repository, 'node_modules', compiler, 'bin/tsc')]);
    expect(await ended).toEqual({ code: 0, stdout: '', stderr: '' });
  },
);
