import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { project, version } from 'tsbt';
import { mappings } from 'tsbt/plugins';

export default project().settings(
  mappings.update((all) => all.filter(([, path]) => path !== 'lib/draft.js')),
  mappings.append(['notes', 'docs']),
  mappings.appendFrom({ version }, async ({ version }, { directory }) => {
    await writeFile(join(directory, 'VERSION'), version);
    return [[join(directory, 'VERSION'), 'VERSION']];
  }),
);
