import { resolve } from 'node:path';
import { BuildError, showPath, toError, UsageError, writeAtomically, type State, type Target } from 'tsbt';
import { projectDrawing, taskDrawing } from './model.ts';
import { textFormats } from './text-formats.ts';

/** One argument of `graph`. */
export interface GraphArgument {
  readonly targets?: readonly Target[];
  readonly format?: keyof typeof textFormats;
  readonly html?: string;
  readonly all?: boolean;
}

/** Does a `graph` command. */
export async function drawGraph(state: State, given: readonly GraphArgument[]): Promise<void> {
  const { cwd } = state.host;
  const targets = given.flatMap(({ targets = [] }) => targets);
  const setting = targets.find(({ key }) => key.kind === 'setting');
  if (setting)
    throw new UsageError(`${setting.key.name} is a setting, not a task.`, {
      hint: `Try: inspect tree ${setting.key.name}`,
    });
  const {
    format = state.options.has('json') ? 'json' : 'text',
    html,
    all = false,
  }: GraphArgument = Object.assign({}, ...given);
  const drawing = targets.length > 0 ? taskDrawing(state, targets, all) : projectDrawing(state);
  if (html === undefined) return state.print(textFormats[format](drawing));
  const page = (await import('./page.ts')).renderPage(drawing);
  try {
    writeAtomically(resolve(cwd, html), page);
  } catch (error) {
    throw new BuildError(`Cannot write the page to ${html}: ${toError(error).message}`);
  }
  state.log.info(`Wrote ${showPath(resolve(cwd, html), cwd)}.`);
}
