import { expect, test } from 'vitest';
import { rig } from '../rig.ts';

const odd = '</script><img src=x onerror=alert(1)> "&amp; \\N `x`';

const shop = () =>
  rig({
    'package.json': { name: 'shop' },
    'tsbt.config.ts': `
      import { dynamicTask, project, taskKey } from 'tsbt';
      const odd = ${JSON.stringify(odd)};
      export const [all, slow, quick, base] = ['all', 'slow', 'quick', 'base'].map((name) => taskKey(name + 'Task', odd));
      const pause = (ms: number) => () => new Promise((done) => setTimeout(done, ms));
      export const util = project('util').withId(odd);
      export const app = project('app').dependsOn(util).settings(
        base.from({}, pause(5)),
        slow.from({ chosen: dynamicTask({}, () => base) }, pause(20)),
        quick.from({}, () => { throw new Error(odd); }),
        all.from({ slow, base, quick: quick.result }, pause(5)),
      );`,
  });

test('the task graph has the last run, and its critical path', async () => {
  const build = shop();
  await build.ok(['allTask']);
  const { nodes, criticalPath } = JSON.parse(await build.ok(['graph', 'allTask', '--json']));
  expect(nodes.map(({ id, status, needs }) => [id, status, needs])).toEqual([
    ['app/allTask', 'ran', ['app/slowTask', 'app/baseTask', 'app/quickTask']],
    ['app/slowTask', 'ran', ['app/baseTask']],
    ['app/baseTask', 'ran', []],
    ['app/quickTask', 'failed', []],
  ]);
  const time = (...ids) => nodes.filter(({ id }) => ids.includes(id)).reduce((sum, { ms }) => sum + ms, 0);
  expect(time(...criticalPath)).toBe(
    time('app/allTask') + Math.max(time('app/quickTask'), time('app/slowTask', 'app/baseTask')),
  );
  expect(await build.ok(['graph', 'slowTask'])).toMatch(/^app\/slowTask {2}\[ran, .*\]\n└─ app\/baseTask/);
});

test('names, descriptions and reasons stay text in every format', async () => {
  const build = shop();
  const stdout = await build.ok([
    'allTask',
    'graph --dot',
    'graph --mermaid',
    'graph --html projects.html',
    'graph allTask --html out/tasks.html',
  ]);
  expect(stdout).toContain('"app" -> "</script><img src=x onerror=alert(1)> \\"&amp;amp; \\\\N `x`";');
  expect(stdout).toContain(
    'n2["#60;/script#62;#60;img src#61;x onerror#61;alert#40;1#41;#62; #34;#38;amp#59; #92;N #96;x#96;"]\n  n1 --> n2',
  );
  for (const page of [build.read('projects.html'), build.read('out/tasks.html')]) {
    expect(page).not.toContain('<img');
    expect(page.match(/<\/script>/g)).toHaveLength(2);
    expect(page).not.toMatch(/https?:/);
    expect(JSON.stringify(JSON.parse(/id="data"[^>]*>(.*?)<\/script>/s.exec(page)[1]))).toContain(JSON.stringify(odd));
  }
  // The arrow from base to all is implied by the path through slow.
  expect(build.read('out/tasks.html').match(/<path class="edge/g)).toHaveLength(3);
});

test('projects that depend on each other are drawn, not followed for ever', async () => {
  const build = rig({
    'package.json': { name: 'shop', workspaces: ['a', 'b'] },
    'a/package.json': { name: 'a', dependencies: { b: '*' } },
    'b/package.json': { name: 'b', devDependencies: { a: '*' } },
  });
  expect(await build.ok(['--offline', 'graph --html page.html', 'graph'])).toBe('shop\na\n└─ b\n   └─ a (see above)');
  expect(build.read('page.html').match(/<path class="edge/g)).toHaveLength(2);
});
