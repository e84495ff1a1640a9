import { expect, test } from 'vitest';
import { translate } from '../../plugins/console/translation.ts';
import { served } from '../server/rig.ts';
import { keys } from '../terminal.ts';

test('tells unfinished input from wrong input, and leaves the text in a template alone', () => {
  for (const start of ['function f(a: number) {\n', 'const a = `one\n', 'f(1,\n', '/* note\n', 'type A =\n']) {
    expect(translate(start), start).toMatchObject({ isIncomplete: true });
  }
  for (const wrong of ['const = 1\n', '"open\n'])
    expect(translate(wrong), wrong).toMatchObject({ isIncomplete: false });
  const text = '\nconst a = 1;\nimport b from "c";\n';
  expect(new Function(`return ${translate(`\`${text}\``)}`)()).toBe(text);
});

test('takes TypeScript at a terminal, and survives mistakes and Ctrl-C', async () => {
  const build = served({
    'package.json': {
      name: 'app',
      type: 'module',
      main: 'index.js',
      tsbt: { settings: { initialCommands: "import { answer } from 'app'" } },
    },
    'index.js': 'export const answer = 42;',
    // Node.js loses a Ctrl-C that comes while it writes, so another thread says when the loop has begun.
    'tools/herald.cjs': `
      const { Worker, isMainThread, workerData } = require('node:worker_threads');
      if (isMainThread) new Worker(__filename, { workerData: (module.exports = new Int32Array(new SharedArrayBuffer(4))) });
      else {
        while (Atomics.wait(workerData, 0, 0, 10) !== 'not-equal');
        require('node:fs').writeSync(1, 'looping');
      }`,
    'tools/first.ts': 'export const first: number = 1000;',
    'tools/later.ts': 'export enum Later { Value = 2000 }',
  });
  const session = build.terminal(['console']);
  const enter = async (line: string, expected: string) => {
    await session.until('app ts>');
    session.type(line + keys.enter);
    await session.until(expected);
  };
  await enter('const n: number = answer; n + 1', '43');
  await enter('const n = await Promise.resolve<number>(50); n + 1', '51');
  await enter('class A { constructor(readonly x: number) {} }; new A(n * 2)', 'A { x: 100 }');
  await enter('{ a: n + 2 }', '{ a: 52 }');
  await enter('const = 1', 'Expected identifier');
  await enter("import { first } from './tools/first.js'; first + 1", '1001');
  await enter("for (const flag = require('./tools/herald.cjs'); ; ) flag[0] = 1;", 'looping');
  session.type(keys.ctrlC);
  await session.until('interrupted');
  await enter("import { Later } from './tools/later.js'; Later.Value + 1", '2001');
  await session.until('app ts>');
  session.type(`answ${keys.tab}`);
  await session.until('er');
  session.type(keys.ctrlU + keys.ctrlD);
  expect(await session.ended).toBe(0);
  expect(build.read('target/.console-history')).toContain('const n: number = answer');
});
