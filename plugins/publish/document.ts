import { createHash } from 'node:crypto';
import { decodeText } from 'tsbt';
import type { Contents } from './destination.ts';
import type { Terms } from './terms.ts';

/** A tarball's checksum, as registries and lockfiles write it. */
export const integrityOf = (bytes: Buffer): string => `sha512-${createHash('sha512').update(bytes).digest('base64')}`;

/** What package managers read from a registry in place of the tarball, in the forms that they expect there. */
function versionRecord({ name, version, tarball }: Contents): Record<string, unknown> {
  const { manifest, files, commands } = tarball;
  const { scripts, repository, bugs, dependencies } = manifest;
  const readmeFilename = [...files.keys()]
    .filter((path) => /^readme(?:\.\w+)?$/i.test(path))
    .sort((a, b) => Number(/\.md$/i.test(b)) - Number(/\.md$/i.test(a)))[0];
  const readme = readmeFilename && files.get(readmeFilename);
  const bundled = manifest['bundleDependencies'] ?? manifest['bundledDependencies'];
  const given: Record<string, unknown> = { ...Object(scripts) };
  const needsGyp =
    files.has('binding.gyp') && manifest['gypfile'] !== false && !given['install'] && !given['preinstall'];
  return {
    ...manifest,
    _id: `${name}@${version}`,
    version,
    ...(readme && { readme: decodeText(readme), readmeFilename }),
    bin: Object.keys(commands).length > 0 ? commands : undefined,
    repository: typeof repository === 'string' ? { type: 'git', url: repository } : repository,
    bugs: typeof bugs === 'string' ? { url: bugs } : bugs,
    bundleDependencies: bundled === true ? Object.keys(dependencies ?? {}) : bundled || undefined,
    bundledDependencies: undefined,
    ...(needsGyp && { gypfile: true, scripts: { ...given, install: 'node-gyp rebuild' } }),
  };
}

/** The body of the request that publishes a package. */
export function publishDocument(contents: Contents, registry: string, { tag, access }: Terms): string {
  const { name, version, tarball } = contents;
  const { bytes, manifest } = tarball;
  const file = `${name}-${version}.tgz`;
  const dist = {
    integrity: integrityOf(bytes),
    shasum: createHash('sha1').update(bytes).digest('hex'),
    tarball: `${registry}${name}/-/${file}`,
  };
  return JSON.stringify({
    _id: name,
    name,
    description: manifest['description'],
    'dist-tags': { [tag]: version },
    versions: { [version]: { ...versionRecord(contents), dist } },
    access: access ?? null,
    _attachments: {
      [file]: { content_type: 'application/octet-stream', data: bytes.toString('base64'), length: bytes.length },
    },
  });
}
