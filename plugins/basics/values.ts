import {
  BuildError,
  command,
  parsers,
  shownValue,
  showValues,
  targetsParser,
  toError,
  type Command,
  type State,
  type Target,
} from 'tsbt';
import { asJson, listingFlags } from './listing.ts';

/** In a dry run a task has no value, and `null` would pass for one. */
const isHeldBack = ({ options }: State, targets: readonly Target[]): boolean =>
  options.has('dry-run') && targets.some(({ node }) => node.kind !== 'setting');

const show = command(
  'show',
  'Shows the value of a setting or task, in each aggregated project.',
  (state) => parsers.sequence(listingFlags(state), targetsParser(state), listingFlags(state)),
  async (state, [before, targets, after]) => {
    const values = await state.runNodes(targets.map(({ node }) => node));
    if (isHeldBack(state, targets)) return;
    const byKey = (): unknown =>
      Object.fromEntries(targets.map(({ label, key }, index) => [label, shownValue(key, values[index]) ?? null]));
    state.print(before.json || after.json ? asJson(byKey(), 2) : showValues(targets, values, state.host.cwd));
  },
);

const print = command(
  'print',
  'Writes one value for a program to read: a string as it is, anything else as JSON.',
  (state) => targetsParser(state, { aggregate: false }),
  async (state, targets) => {
    const [result] = await state.runNodes(targets.map(({ node }) => node));
    const value = shownValue(targets[0]?.key, result);
    if (isHeldBack(state, targets)) return;
    try {
      state.print(typeof value === 'string' ? value : asJson(value));
    } catch (error) {
      const cause = toError(error).message.split('\n')[0];
      throw new BuildError(`The value of ${targets[0]?.label} cannot be written as JSON: ${cause}.`, {
        hint: 'Try show.',
      });
    }
  },
);

/** `show` and `print`. */
export const valueCommands: readonly Command[] = [show, print];
