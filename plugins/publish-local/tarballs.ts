import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UnpackSync } from 'tar';
import { BuildError, writeAtomically, type TaskContext } from 'tsbt';
import { readTarball } from '../package/index.ts';
import { withLock } from '../workspace/index.ts';
import { damaged, identityOf, indexFile, latestFile, tarballFile, type Publication } from './repository.ts';

const digestOf = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');

/** The work of `publishLocal`: stores a tarball under the name and the version in its manifest. */
export async function publish(tarball: string, context: TaskContext): Promise<void> {
  const { home } = context.host;
  const { bytes, manifest: packed } = await readTarball(tarball);
  const identity = identityOf(packed);
  if (!identity) {
    throw new BuildError('This tarball has no package.json with a name and a version.', {
      position: { file: tarball },
    });
  }
  const { name, version, manifest } = identity;
  const digest = digestOf(bytes);
  const file = tarballFile(home, { ...identity, digest });
  // In this order, so that no file names one that is not there yet.
  const contents = new Map([
    [file, bytes],
    [indexFile(home, name, version), Buffer.from(JSON.stringify({ digest, manifest }))],
    [latestFile(home, name), Buffer.from(`${version} ${digest}\n`)],
  ]);
  if ([...contents].every(([path, data]) => existsSync(path) && readFileSync(path).equals(data))) {
    return context.report({ status: 'fresh', reason: 'this package is already published' });
  }
  await withLock(latestFile(home, name), `a publication of ${name}`, context, async () => {
    for (const [path, data] of contents) writeAtomically(path, data);
    const earlier = readdirSync(dirname(file)).filter((each) => each.startsWith(`${version}_`));
    for (const path of earlier.map((each) => join(dirname(file), each))) if (path !== file) rmSync(path);
  });
  context.log.info(`Published ${name}@${version} locally.`);
}

/** Unpacks a publication into a folder, which appears whole or not at all. */
export function unpack(home: string, publication: Publication, folder: string): void {
  const file = tarballFile(home, publication);
  const bytes = existsSync(file) ? readFileSync(file) : undefined;
  if (!bytes) throw damaged(file, 'its tarball is gone');
  if (digestOf(bytes) !== publication.digest) throw damaged(file, 'its tarball has been changed');
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(join(dirname(folder), '.draft-'));
  try {
    const cwd = join(draft, 'package');
    mkdirSync(cwd);
    const unpacker = new UnpackSync({ cwd, strip: 1, strict: true, noMtime: true, preserveOwner: false, sync: true });
    // tar does all its work within `end`, with no turn of the event loop.
    let failure: unknown;
    unpacker.on('error', (error) => (failure ??= error)).end(bytes);
    if (failure !== undefined) throw failure;
    rmSync(folder, { recursive: true, force: true });
    renameSync(cwd, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
