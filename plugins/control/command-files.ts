import { existsSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import {
  BuildError,
  command,
  isBuildError,
  parsers,
  readText,
  RecordingReader,
  settingKey,
  showPath,
  toError,
  UsageError,
  type State,
} from 'tsbt';

const filesBeingRun = settingKey<readonly string[]>('filesBeingRun', 'The files of commands that are being run.', {
  namespace: 'control',
});
const hasStarted = settingKey<boolean>('hasStarted', 'Whether the .tsbtrc files have been run.', {
  namespace: 'control',
});

function linesOf(file: string, cwd: string): string[] {
  try {
    return readText(file).split(/\r\n?|\n/);
  } catch (error) {
    if (isBuildError(error)) throw error;
    const cause = existsSync(file) ? toError(error).message : 'there is no such file';
    throw new UsageError(`Cannot read commands from ${showPath(file, cwd)}: ${cause}.`);
  }
}

async function runFile(start: State, file: string): Promise<State> {
  const outer = start.attribute(filesBeingRun) ?? [];
  if (outer.includes(file)) throw new BuildError(`${showPath(file, start.host.cwd)} runs itself.`);
  let state = start.withAttribute(filesBeingRun, [...outer, file]);
  for (const [index, line] of linesOf(file, state.host.cwd).entries()) {
    try {
      state = await (index > 0 && state.autoReload && !state.loadError ? await state.refresh() : state).execute(line);
    } catch (error) {
      if (!isBuildError(error) || error.category !== 'usage' || error.position) throw error;
      throw new UsageError(error.message, { position: { file, line: index + 1 }, hint: error.hint });
    }
  }
  return state.withAttribute(filesBeingRun, outer);
}

/** The entries of the folder that a partly typed path leads to, each folder with its `/`. */
function pathsStartingAs(typed: string, cwd: string): string[] {
  const folder = typed.slice(0, Math.max(typed.lastIndexOf('/'), typed.lastIndexOf(sep)) + 1);
  return new RecordingReader()
    .list(resolve(cwd, folder))
    .filter(({ name }) => !name.startsWith('.') || typed[folder.length] === '.')
    .map(({ name, isDirectory }) => `${folder}${name}${isDirectory ? '/' : ''}`);
}

/** `< file`. */
export const fileCommand = command(
  '<',
  'Runs the commands in files, one to a line. A line that starts with # is a comment.',
  ({ host }) => {
    const file = parsers.word('<file>', { suggestions: (typed) => pathsStartingAs(typed, host.cwd) });
    return parsers.sequence(file, file.many);
  },
  async (start, files) => {
    let state = start;
    for (const file of files.flat()) state = await runFile(state, resolve(state.host.cwd, file));
    return state;
  },
  { prefix: true },
);

/** Runs `.tsbtrc` from the home folder and then from the build, once for each invocation. */
export async function runStartFiles(start: State): Promise<State> {
  if (start.loadError || start.attribute(hasStarted)) return start;
  let state = start.withAttribute(hasStarted, true);
  for (const folder of new Set([state.host.home, state.build.root])) {
    const file = join(folder, '.tsbtrc');
    if (existsSync(file)) state = await runFile(state, file);
  }
  return state;
}
