import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { definePlugin, files, taskKey } from 'tsbt';
import { taskCache } from 'tsbt/plugins';

export const build = taskKey<string[]>('build', 'Writes a declaration and a body for each source that changed.');
export const use = taskKey<void>('use', 'Depends on the declarations alone.');
export const include = taskKey<string>('include', 'Reads the file that main.conf names.');
export const unsure = taskKey<void>('unsure', 'Never trusts its result.');

const projectSettings = [
  build.from(
    { paths: files('src/*') },
    ({ paths }, context) => {
      const cache = taskCache(context);
      const { changes } = cache;
      const out = join(context.project.directory, 'out');
      const outputsOf = (path: string) => ['.head', '.body'].map((ending) => join(out, basename(path) + ending));
      const todo = changes?.onlyFiles && changes.damagedOutputs.length === 0 ? [...changes.added, ...changes.changed] : paths;
      mkdirSync(out, { recursive: true });
      for (const path of todo) {
        const lines = readFileSync(path, 'utf8').split('\n');
        outputsOf(path).forEach((output, index) => writeFileSync(output, lines[index] ?? ''));
      }
      context.log.info(`Built [${todo.map((path) => basename(path))}].`);
      if (todo.length === 0) context.report({ status: 'fresh' });
      cache.wrote(paths.flatMap(outputsOf));
      return paths.flatMap(outputsOf);
    },
    { cache: { incremental: true } },
  ),
  use.from({ build }, () => {}, {
    cache: { narrow: { build: (outputs) => ({ files: outputs.filter((path) => path.endsWith('.head')) }) } },
  }),
  include.from(
    { paths: files('main.conf') },
    ({ paths: [main = ''] }, context) => {
      const path = join(context.project.directory, readFileSync(main, 'utf8').trim());
      taskCache(context).read([path]);
      return existsSync(path) ? `[${readFileSync(path, 'utf8').trim()}]` : '[nothing]';
    },
    { cache: {} },
  ),
  unsure.from({}, (_, context) => taskCache(context).discard('it is unsure'), { cache: {} }),
];

export const ReportedPlugin = definePlugin({ name: 'reported', trigger: 'allRequirements', projectSettings });
