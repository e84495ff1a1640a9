import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readManifest, RecordingReader, type dependencyFields } from 'tsbt';
import { findInstalled, linkPackage, linkPrograms } from './links.ts';
import type { Sandbox } from './sandbox.ts';

/**
 * Leaves the copy as `npm install --save-dev <tarball>` would, but with no network: the tarball is unpacked, and the
 * dependencies that it declares, and only those, are linked from the plugin's own project.
 */
export async function installPlugin(sandbox: Sandbox, tarball: string): Promise<void> {
  const { extract } = await import('tar');
  const unpacked = join(sandbox.root, '.unpacked');
  mkdirSync(unpacked);
  extract({ file: tarball, cwd: unpacked, strip: 1, sync: true });
  // The build may have given the package another name than its package.json has.
  const packed = readManifest(new RecordingReader(), unpacked) ?? {};
  const name = String(packed.name);
  const modules = join(sandbox.copy, 'node_modules');
  const installed = sandbox.removable(join(modules, name));
  rmSync(installed, { recursive: true, force: true });
  mkdirSync(dirname(installed), { recursive: true });
  renameSync(unpacked, installed);
  linkPrograms(installed, join(modules, '.bin'));

  const link = (field: (typeof dependencyFields)[number], into: string): void => {
    for (const dependency of Object.keys(packed[field] ?? {})) {
      const found = dependency === 'tsbt' ? undefined : findInstalled(dependency, sandbox.hostProject);
      // A bundled dependency came in the tarball.
      if (found && !existsSync(join(into, dependency))) linkPackage(found, join(into, dependency));
    }
  };
  link('dependencies', join(installed, 'node_modules'));
  link('optionalDependencies', join(installed, 'node_modules'));
  // Peers go where the build sees them too, and where a version of its own wins.
  link('peerDependencies', sandbox.modules);

  const file = join(sandbox.copy, 'package.json');
  const manifest = readManifest(new RecordingReader(), sandbox.copy) ?? { private: true, type: 'module' };
  const field = name in (manifest.dependencies ?? {}) ? 'dependencies' : 'devDependencies';
  const updated = { ...manifest, [field]: { ...manifest[field], [name]: `file:${tarball}` } };
  writeFileSync(sandbox.writable(file), `${JSON.stringify(updated, null, 2)}\n`);
}
