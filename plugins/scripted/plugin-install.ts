import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BuildError, isRecord, readJson } from 'tsbt';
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
  const packed = readManifest(join(unpacked, 'package.json'));
  const name = String(packed['name']);
  const modules = join(sandbox.copy, 'node_modules');
  const installed = sandbox.removable(join(modules, name));
  rmSync(installed, { recursive: true, force: true });
  mkdirSync(dirname(installed), { recursive: true });
  renameSync(unpacked, installed);
  linkPrograms(installed, join(modules, '.bin'));

  const link = (field: string, into: string): void => {
    for (const dependency of Object.keys(fieldOf(packed, field))) {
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
  const manifest = existsSync(file) ? readManifest(file) : { private: true, type: 'module' };
  const field = name in fieldOf(manifest, 'dependencies') ? 'dependencies' : 'devDependencies';
  const updated = { ...manifest, [field]: { ...fieldOf(manifest, field), [name]: `file:${tarball}` } };
  writeFileSync(sandbox.writable(file), `${JSON.stringify(updated, null, 2)}\n`);
}

function readManifest(file: string): Record<string, unknown> {
  const manifest = readJson(file);
  if (!isRecord(manifest)) throw new BuildError('A package.json must hold an object.', { position: { file } });
  return manifest;
}

function fieldOf(manifest: Record<string, unknown>, field: string): Record<string, unknown> {
  const value = manifest[field];
  return isRecord(value) ? value : {};
}
