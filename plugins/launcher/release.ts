import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { BuildError, isRecord, readJson, writeAtomically } from 'tsbt';
import { makePrivate } from '../../toolkit/files/private-folder.ts';
import { installTool, type InstallContext } from '../workspace/index.ts';
import { readRelease } from './pin.cts';

/** A tool is known by what was asked for, so a tarball is asked for under a name that changes with its content. */
function keepTarball(file: string, home: string): string {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new BuildError(`There is no tarball ${file}.`);
  const bytes = readFileSync(file);
  const kept = join(home, 'launcher', 'v1', `${createHash('sha256').update(bytes).digest('hex').slice(0, 32)}.tgz`);
  writeAtomically(kept, bytes, { unlessSame: true });
  return `file:${kept}`;
}

function checkCopy(folder: string, release: string): string {
  const file = join(folder, 'package.json');
  const manifest = existsSync(file) ? readJson(file) : undefined;
  const bin = isRecord(manifest) && manifest['name'] === 'tsbt' ? manifest['bin'] : undefined;
  const program = isRecord(bin) ? bin['tsbt'] : bin;
  if (typeof program !== 'string') {
    throw new BuildError(`${release} is no copy of tsbt.`, {
      hint: 'It must have a package.json with the name tsbt, and that program in "bin".',
    });
  }
  if (existsSync(join(folder, program))) return folder;
  throw new BuildError(`The tsbt in ${release} has no ${program}.`, { hint: 'Has it been built?' });
}

/** See `installTsbt`. */
export async function ensureRelease(text: string, base: string, context: InstallContext): Promise<string> {
  const release = readRelease(text, base);
  if (!release) {
    throw new BuildError(`"${text}" names no single release of tsbt.`, {
      hint: 'Give an exact version such as 1.2.3, a tarball such as tools/tsbt.tgz, or a folder such as ../tsbt.',
    });
  }
  const { kind, value } = release;
  if (kind === 'folder') return checkCopy(value, text);
  // The launcher comes here before any build is loaded, and the release that it starts may be an earlier one.
  makePrivate(context.host.home);
  const tool = await installTool({ tsbt: kind === 'tarball' ? keepTarball(value, context.host.home) : value }, context);
  return checkCopy(join(tool, 'node_modules', 'tsbt'), text);
}
