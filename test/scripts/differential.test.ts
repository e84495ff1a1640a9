// Generated scripts must run under tsbt as they do under the real tools. For a long run, or to see some cases again:
//
//   SCRIPT_CASES=200 SCRIPT_SEED=0 npx vitest run test/scripts/differential
//   SCRIPT_CASES=1 SCRIPT_SEED=119,132 npx vitest run test/scripts/differential -t turbo
import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { repository, rig, type Rig } from '../rig.ts';
import { generate, members, type Case, type Tool } from './grammar.ts';

const count = Number(process.env.SCRIPT_CASES ?? 3);
const seeds = (process.env.SCRIPT_SEED ?? '0')
  .split(',')
  .flatMap((first) => Array.from({ length: count }, (_, index) => Number(first) + index));

const programs = {
  npm: {},
  pnpm: { pnpm: 'node_modules/pnpm/bin/pnpm.cjs' },
  yarn: { yarn: 'node_modules/yarn/bin/yarn.js' },
  berry: { yarn: 'node_modules/@yarnpkg/cli-dist/bin/yarn.js' },
  turbo: { turbo: 'test/tools/node_modules/turbo/bin/turbo' },
};
const ownFiles = {
  npm: {},
  pnpm: { 'pnpm-workspace.yaml': 'packages: ["packages/*"]' },
  yarn: { 'yarn.lock': '# yarn lockfile v1\n' },
  berry: { '.yarnrc.yml': 'nodeLinker: node-modules\nenableTelemetry: false\n', 'yarn.lock': '' },
  turbo: {
    'turbo.json': {
      envMode: 'loose',
      tasks: { build: { dependsOn: ['^build'], cache: false }, go: { cache: false }, test: { cache: false } },
    },
  },
};

/** Each step writes a line: its package, then its script, folder, variables and arguments. */
const note = `#!/bin/sh
line="$npm_package_name|$npm_lifecycle_event|$(basename "$(pwd)")|\${ONE-unset}|\${TWO-unset}"
for word in "$@"; do line="$line|$word"; done
echo "$line" >> "$NOTES"
case $1 in fail*) exit 3;; esac
`;
const testFile = (word: string) =>
  `require('node:test')('a', () => void require('node:child_process').execFileSync('note', ['${word}']));`;

function writeManifests(build: Rig, tool: Tool, scripts: Case['scripts']) {
  const pinned = tool === 'turbo' && { packageManager: 'npm@10.0.0' };
  build.write({
    'package.json': { name: 'root', private: true, workspaces: ['packages/*'], ...pinned, scripts: scripts[''] },
  });
  for (const [name, needs] of Object.entries(members)) {
    const dependencies = Object.fromEntries(needs.map((each) => [each, /pnpm|berry/.test(tool) ? 'workspace:*' : '*']));
    build.write({
      [`packages/${name}/package.json`]: { name, version: '1.0.0', dependencies, scripts: scripts[name] },
    });
  }
}

async function workspaceFor(tool: Tool) {
  const build = rig({ ...ownFiles[tool], '.gitignore': 'node_modules\n.turbo\n' });
  const bin = join(build.outside, 'bin');
  mkdirSync(bin);
  for (const [name, path] of Object.entries(programs[tool])) symlinkSync(join(repository, path), join(bin, name));
  writeFileSync(join(bin, 'note'), note);
  chmodSync(join(bin, 'note'), 0o755);
  for (const folder of ['.', ...Object.keys(members).map((name) => `packages/${name}`)])
    build.write(Object.fromEntries(['a.txt', 'b.txt', 'deep/c.txt'].map((file) => [`${folder}/data/${file}`, ''])));
  for (const name of Object.keys(members))
    build.write({
      [`packages/${name}/ok.test.js`]: testFile('ok'),
      [`packages/${name}/fail.test.js`]: testFile('fail'),
    });
  Object.assign(build.env, {
    PATH: [bin, build.env.PATH].join(delimiter),
    NOTES: build.path('../notes'),
    TURBO_TELEMETRY_DISABLED: '1',
    TURBO_NO_UPDATE_NOTIFIER: '1',
    YARN_GLOBAL_FOLDER: build.path('../yarn'),
    npm_config_update_notifier: 'false',
    npm_config_audit: 'false',
  });
  writeManifests(build, tool, {});
  const manager = { npm: 'npm', pnpm: 'pnpm', yarn: 'yarn', berry: 'yarn', turbo: 'npm' }[tool];
  expect(await build.spawn(manager, ['install'], { input: '' }).ended).toMatchObject({ code: 0 });
  return { build, manager };
}

/** What two runs must have in common. Where scripts run side by side, a failure stops the others at any point. */
function comparable(passed: boolean, lines: string[], { order }: Case, log: string) {
  if (order === 'serial') return { passed, lines };
  const of = (name: string) => lines.filter((line) => line.startsWith(`${name}|`));
  // A script fails with no note at arguments that follow a subshell, and in Yarn at a glob that matches nothing.
  const hasFailure =
    /syntax error|no matches found/i.test(log) ||
    lines.some((line) => !line.startsWith('root|') && line.includes('|fail'));
  if (hasFailure) return { passed, root: of('root') };
  const isAfter = (name: string, other: string) =>
    of(name).length === 0 || lines.indexOf(of(name)[0]) > lines.findLastIndex((line) => line.startsWith(`${other}|`));
  return {
    passed,
    // Between which of the root's steps the members run.
    shape: lines.map((line) => (line.startsWith('root|') ? line : 'member')),
    members: Object.keys(members).map(of),
    isSorted:
      order === 'none' ||
      Object.entries(members).every(([name, needs]) => needs.every((other) => isAfter(name, other))),
  };
}

test.for(Object.keys(programs) as Tool[])(
  'scripts run as under %s',
  { timeout: 60_000 + seeds.length * 60_000 },
  async (tool) => {
    const { build, manager } = await workspaceFor(tool);
    for (const seed of seeds) {
      const given = generate(seed, tool);
      const { folder: cwd, name, args } = given;
      writeManifests(build, tool, given.scripts);
      const observe = async (start: () => ReturnType<Rig['run']>) => {
        build.write({ '../notes': '' });
        const { code, stdout, stderr } = await start();
        return {
          seen: comparable(code === 0, build.read('../notes').split('\n').filter(Boolean), given, stdout + stderr),
          log: stdout + stderr,
        };
      };
      const separator = manager === 'npm' ? ['--'] : [];
      const real = await observe(
        () => build.spawn(manager, ['run', name, ...separator, ...args], { cwd, input: '' }).ended,
      );
      const own = await observe(() =>
        build.run(['--force', name, ...(args.length > 0 ? ['--', ...args] : [])], { cwd }),
      );
      expect
        .soft(own.seen, `seed ${seed}: ${JSON.stringify(given, undefined, 2)}\n${own.log}\n${real.log}`)
        .toEqual(real.seen);
    }
  },
);
