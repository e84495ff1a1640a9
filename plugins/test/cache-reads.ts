import { dirname } from 'node:path';
import { foldersUpFrom, isInside, type TaskContext } from 'tsbt';
import { taskCache } from '../cache/index.ts';
import { unsettled } from './evidence.ts';
import { describeChange, type Question } from './observation.ts';
import { TestRun } from './test-run.ts';

const importable = ['', '.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs', '.json'];

/** Makes a cached task's result depend on some answers. The cache knows only of paths, and of the names in a folder. */
export function tellCache(answers: Iterable<readonly [Question, string]>, context: TaskContext): void {
  const cache = taskCache(context);
  const { observer, files } = TestRun.of(context);
  const { build } = context.state;
  // Tools leave reports and logs at the top of a project, which is no reason to test again.
  const isTop = (folder: string): boolean => build.projectAt(folder)?.directory === folder;
  for (const [question, answer] of answers) {
    if (answer === unsettled) cache.discard(`${describeChange(question)} while it ran`);
    const path = observer.pathOf(question);
    if (question.startsWith('env:')) cache.readEnv([question.slice('env:'.length)]);
    else if (question.startsWith('stem:'))
      cache.read(isTop(dirname(path)) ? importable.map((end) => path + end) : [dirname(path)]);
    else if (question.startsWith('tree:')) {
      const all = files.all(path);
      const folders = [...new Set(all.map(dirname))].flatMap(foldersUpFrom).filter((each) => isInside(path, each));
      cache.read([path, ...folders, ...all]);
    } else if (question.startsWith('list:') || answer !== 'folder' || !isInside(path, context.project.directory))
      cache.read([path]);
  }
}
