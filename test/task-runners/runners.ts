import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { globMatcher, RecordingReader } from 'tsbt';
import type { Fields, Workspace } from '../../toolkit/task-runners/task-runner.ts';
import { repository, rig, type Files, type Rig } from '../rig.ts';

const tools = join(repository, 'test/tools/node_modules');

/** The manifest of a member whose scripts note in the root's `ran.log` that they have run. */
export function member(name: string, scripts: string[], fields: object = {}): Files {
  const lines = scripts.map((script) => [script, `echo ${name}#${script} >> ../../ran.log`]);
  return { [`p/${name}/package.json`]: { name, version: '1.0.0', scripts: Object.fromEntries(lines), ...fields } };
}

/** An installed npm workspace in a repository, with the members in `p/`, and with Turborepo and Nx kept offline. */
export async function workspaceRig(files: Files, root: object = {}): Promise<Rig> {
  const site = rig({
    'package.json': { name: 'root', private: true, packageManager: 'npm@10.0.0', workspaces: ['p/*'], ...root },
    '.gitignore': 'node_modules\ndist\n.turbo\n.nx\n*.log\n',
    ...files,
  });
  Object.assign(site.env, {
    DO_NOT_TRACK: '1',
    TURBO_TELEMETRY_DISABLED: '1',
    TURBO_NO_UPDATE_NOTIFIER: '1',
    NX_DAEMON: 'false',
    NX_NO_CLOUD: 'true',
    NX_ISOLATE_PLUGINS: 'false',
    NX_TUI: 'false',
  });
  mkdirSync(site.path('node_modules/.bin'), { recursive: true });
  for (const name of readdirSync(site.path('p'))) symlinkSync(`../p/${name}`, site.path(`node_modules/${name}`));
  await site.spawn('git', ['init', '--quiet'], { input: '' }).ended;
  return site;
}

/** Installs the real Nx in a workspace. */
export function linkNx(site: Rig): void {
  symlinkSync(join(tools, 'nx'), site.path('node_modules/nx'));
  symlinkSync(join(tools, '.bin/nx'), site.path('node_modules/.bin/nx'));
}

/** Runs the real Turborepo or Nx, which must succeed, and gives its standard output. */
export async function runTool(site: Rig, tool: 'turbo' | 'nx', args: string[], env = {}): Promise<string> {
  const { code, stdout, stderr } = await site.spawn(join(tools, '.bin', tool), args, { input: '', env }).ended;
  if (code !== 0) throw new Error(`${tool} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** The scripts that have run since this was last called, in order. */
export function takeLog(site: Rig): string[] {
  const lines = site.exists('ran.log') ? site.read('ran.log').split('\n').filter(Boolean) : [];
  site.write({ 'ran.log': '' });
  return lines;
}

/** A rig as the readers take it, with no build. */
export function workspaceOf(site: Rig): Workspace {
  const files = new RecordingReader();
  const memberAt = (id: string, directory: string) => ({
    id,
    directory,
    manifest: files.readJson(join(directory, 'package.json')) as Fields,
  });
  const members = readdirSync(site.path('p')).map((name) => memberAt(name, site.path(`p/${name}`)));
  return {
    root: site.root,
    members: [memberAt('root', site.root), ...members],
    files,
    variables: site.env,
    globMatcher,
    mistake: (message, file) => new Error(`${file}: ${message}`),
  };
}
