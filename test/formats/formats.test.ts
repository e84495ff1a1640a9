// A fixture is never changed. For a new format or version, TSBT_WRITE_FORMATS=1 writes those that are missing.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { repository, rig } from '../rig.ts';
import { cacheFormats } from './cache-formats.ts';
import { capture, unpack } from './format.ts';
import { otherFormats } from './other-formats.ts';

const damages = {
  'cut short': (path: string, bytes: string) => [path, bytes.slice(0, bytes.length / 2)],
  overwritten: (path: string, bytes: string) => [path, '\0\xff{'.repeat(bytes.length)],
};

/** A format has its version in the name of its folder, or else at its start. */
function laterVersion(path: string, bytes: string) {
  if (path.includes('/v1/')) return [path.replace('/v1/', '/v2/'), bytes];
  const version = /(?<=^v|"version": ?|^(?:# )?tsbt (?:[a-z]+ )?)\d+\b/gm;
  return [path, bytes.replace(version, (number) => String(Number(number) + 1))];
}

describe.each([...cacheFormats, ...otherFormats])('$name', (format) => {
  const file = join(import.meta.dirname, 'fixtures', `${format.name}.${format.version}.json`);
  const open = async (change?: typeof laterVersion) => {
    const build = rig(format.build);
    unpack(build, JSON.parse(readFileSync(file, 'utf8')), change);
    const before = capture(build, format.paths);
    const found = await (async () => format.read(build))().catch((error) => error.message);
    return { build, before, found };
  };

  test('of its first writing is read whole', async ({ skip }) => {
    if (format.skip) skip(format.skip);
    if (process.env.TSBT_WRITE_FORMATS && !existsSync(file)) {
      const build = rig(format.build);
      await format.write(build);
      writeFileSync(file, `${JSON.stringify(capture(build, format.paths), undefined, 2)}\n`);
    }
    expect((await open()).found).toEqual(format.whole);
    for (const folder of [repository, join(tmpdir(), 'tsbt-')])
      expect(readFileSync(file, 'utf8')).not.toContain(folder);
  });

  test('that is damaged, or of a later version, is not believed', async ({ skip }) => {
    if (format.skip) skip(format.skip);
    for (const [name, damage] of Object.entries(damages))
      expect((await open(damage)).found, name).toEqual(format.damaged);
    const { build, before, found } = await open(laterVersion);
    expect(found, 'later').toEqual('newer' in format ? format.newer : format.damaged);
    if (!format.change) return;
    await format.change(build);
    expect(capture(build, format.paths)).toMatchObject(before);
  });
});
