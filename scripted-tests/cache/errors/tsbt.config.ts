import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { constant, parallel, project, taskKey, type TaskContext } from 'tsbt';
import { taskCache } from 'tsbt/plugins';

const key = (name: string) => taskKey<unknown>(name, '');
const options = constant({ level: 1, transform: (text: string) => text });

function writeShared(_: unknown, context: TaskContext) {
  writeFileSync(join(context.project.directory, 'shared.txt'), 'x');
  taskCache(context).wrote(['shared.txt']);
}

export default project().settings(
  key('closure').from({}, () => ({ hooks: [() => 1] }), { cache: {} }),
  key('opaque').from({ options }, () => 1, { cache: {} }),
  key('narrowed').from({ options }, () => 1, { cache: { narrow: { options: ({ level }) => ({ value: level }) } } }),
  key('whole').from({}, () => 1, { cache: { outputs: ['site/**'] } }),
  key('part').from({}, () => 1, { cache: { outputs: ['site/index.html'] } }),
  key('pages').from({}, () => 1, { cache: { outputs: ['web/**', '!web/app.js'] } }),
  key('bundle').from({}, () => 1, { cache: { outputs: ['web/app.js'] } }),
  key('left').from({}, writeShared, { cache: {} }),
  key('right').from({}, writeShared, { cache: {} }),
  key('both').set(parallel([key('left'), key('right')])),
  key('escape').from({}, () => 1, { cache: { outputs: ['../elsewhere/**'] } }),
  // @ts-expect-error
  key('misspelt').from({}, () => 1, { cache: { output: ['x'] } }),
  // @ts-expect-error
  key('unlisted').from({}, () => 1, { cache: { outputs: 'dist/**' } }),
);
