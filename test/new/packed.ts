import { mkdirSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { extract } from 'tar';
import { repository, type Outcome, type Rig } from '../rig.ts';

/** Waits for a program, which must succeed, and gives all that it wrote. */
export async function succeeded({ ended }: { ended: Promise<Outcome> }): Promise<string> {
  const { code, stdout, stderr } = await ended;
  if (code !== 0) throw new Error(`It exited with ${code}:\n${stdout}${stderr}`);
  return stdout + stderr;
}

/**
 * Packs the checkout with npm, unpacks it as a global install would, and gives the package's folder. In place of a
 * download, its `dependencies`, and nothing else, are linked from the checkout.
 */
export async function installPacked(site: Rig): Promise<string> {
  const options = ['--ignore-scripts', '--offline', '--silent', `--cache=${site.path('npm-cache')}`];
  await succeeded(site.spawn('npm', ['pack', repository, ...options], { input: '' }));
  const tarball = readdirSync(site.root).find((name) => name.endsWith('.tgz')) ?? '';
  const folder = site.path('lib/node_modules/tsbt');
  mkdirSync(folder, { recursive: true });
  await extract({ file: site.path(tarball), cwd: folder, strip: 1 });
  for (const name of Object.keys(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).dependencies)) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(repository, 'node_modules', name), link, 'junction');
  }
  return folder;
}
