import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { project, taskKey } from 'tsbt';
import { cleanFiles, cleanKeepFiles } from 'tsbt/plugins';

export const scribble = taskKey<void>('scribble', 'Writes a file in its own folder.');

export default project().settings(
  scribble.from({}, (_, { directory }) => writeFile(join(directory, 'note'), '')),
  cleanFiles.append('coverage', 'linked', 'away/precious', '../precious'),
  cleanKeepFiles.append('coverage/keep.txt'),
);
