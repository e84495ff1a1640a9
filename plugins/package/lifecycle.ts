import { task, Tags, type Project, type Task } from 'tsbt';
import { hasScript, reachedCommands, runScript, scriptCommands, scriptTask } from '../scripts/index.ts';

const tag = 'pack-script';

/** Such a script often deletes the project's output and builds it again, while its dependents may be reading it. */
export const packScriptsRunAlone = Tags.exclusive(tag);

const has = ({ manifest }: Project, name: string): boolean => manifest?.scripts?.[name] !== undefined;

/** A script that only compiles or builds, as the task that the command has most likely run already. */
function sharedTask(project: Project, name: string): Task<unknown> | undefined {
  const [words, ...more] = scriptCommands(project, name);
  if (!words || more.length > 0) return undefined;
  if (words[0] === 'tsc') return scriptTask(name);
  const isAlone = !has(project, `pre${name}`) && !has(project, `post${name}`);
  const isBuild = /^(?:(?:npm|bun) run|(?:pnpm|yarn)(?: run)?) build$/.test(words.join(' '));
  // `compile` stands in for a build that cleans first, so that one has not run yet, and must run alone.
  const cleans = reachedCommands(project, 'build')
    .flatMap(({ script, words }) => [script, ...words])
    .some((word) => /^(?:rimraf|rm|del|del-cli|premove)$|clean/.test(word));
  return isBuild && isAlone && !cleans && hasScript(project, 'build') ? scriptTask('build') : undefined;
}

/** Those of some scripts that a project has, as tasks to run in order. */
export function packScripts(project: Project, ...names: string[]): Task<unknown>[] {
  const ownTask = (name: string): Task<unknown> =>
    task({}, (_, context) => runScript(name, context), { tags: { [tag]: 1 } });
  // A later script must see what an earlier one has changed, so it cannot stand on work that was done before.
  return names
    .filter((name) => has(project, name))
    .map((name, index) => (index === 0 ? sharedTask(project, name) : undefined) ?? ownTask(name));
}
