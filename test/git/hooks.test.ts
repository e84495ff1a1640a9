import { expect, test } from 'vitest';
import { bin, rig } from '../rig.ts';

test("in a linked worktree's hook, a workspace in a subfolder sees what has changed as it does outside", async () => {
  const member = (name: string) => ({
    [`js/${name}/package.json`]: { name, scripts: { mark: `echo ${name} >> ../../../marks` } },
    [`js/${name}/in.txt`]: 'one',
  });
  const build = rig({
    'js/package.json': { workspaces: ['a', 'b'] },
    '.gitignore': 'target',
    ...member('a'),
    ...member('b'),
  });
  const tsbt = `"${process.execPath}" "${bin}"`;
  build.write({
    '../hooks/pre-commit': `#!/bin/sh\ncd js && ${tsbt} --affected=main mark && ${tsbt} --filter '[main]' mark`,
  });
  const steps = [
    'git init -qb main && git config user.name t && git config user.email t@example.invalid',
    'git add -A && git commit -qm one && git worktree add -qb topic ../linked',
    'chmod +x ../hooks/pre-commit && git config core.hooksPath "$PWD/../hooks"',
    'cd ../linked && echo two > js/a/in.txt && git commit -qam two',
  ];
  expect(await build.spawn('sh', ['-ec', steps.join('\n')]).ended).toMatchObject({ code: 0 });
  expect(build.read('../marks')).toBe('a\na\n');
});
