import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { files, project, taskKey } from 'tsbt';
import { cacheLimit } from 'tsbt/plugins';

export const big = taskKey<void>('big', 'Writes 100 KB.');

export default project().settings(
  cacheLimit.set('250 KB'),
  big.from(
    { paths: files('seed') },
    ({ paths: [seed = ''] }, { project }) =>
      writeFileSync(join(project.directory, 'big.out'), Buffer.alloc(100_000, readFileSync(seed))),
    { cache: { outputs: ['big.out'] } },
  ),
);
