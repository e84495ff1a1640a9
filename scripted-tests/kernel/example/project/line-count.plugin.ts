import { readFile } from 'node:fs/promises';
import { Compile, Test, definePlugin, files, inConfig, settingKey, taskKey } from 'tsbt';
import { TypeScriptPlugin, sources } from 'tsbt/plugins';

export const lineLimit = settingKey<number>('lineLimit', 'The longest allowed source file.');
export const longFiles = taskKey<string[]>('longFiles', 'Lists the sources over the line limit.');

const perConfiguration = [
  longFiles.from(
    { paths: files(sources), limit: lineLimit },
    async ({ paths, limit }) => {
      const texts = await Promise.all(paths.map((path) => readFile(path, 'utf8')));
      return paths.filter((_, index) => texts[index]!.split('\n').length > limit);
    },
    { cache: {} },
  ),
];

export const LineCountPlugin = definePlugin({
  name: 'line-count',
  requires: [TypeScriptPlugin],
  trigger: 'allRequirements',
  globalSettings: [lineLimit.set(400)],
  projectSettings: [inConfig(Compile, perConfiguration), inConfig(Test, perConfiguration)],
});
