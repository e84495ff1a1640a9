import type { CommandEvent, Invocation, State } from 'tsbt';

/** Where an invocation stands among its commands. */
export interface Place {
  /** The commands that are running, the outermost first: a shell, say, then an alias, then a key. */
  readonly within: readonly CommandEvent[];
  /** The one that began last, whether or not it has ended. */
  readonly latest: CommandEvent | undefined;
}

const places = new WeakMap<Invocation, Place>();

/** Where the invocation of a state stands now. */
export const placeOf = ({ invocation }: State): Place => places.get(invocation) ?? { within: [], latest: undefined };

/** Runs a command, and keeps {@link placeOf} true meanwhile. */
export async function followCommand(proceed: () => Promise<State>, event: CommandEvent): Promise<State> {
  const { state } = event;
  const { within } = placeOf(state);
  places.set(state.invocation, { within: [...within, event], latest: event });
  try {
    return await proceed();
  } finally {
    places.set(state.invocation, { ...placeOf(state), within });
  }
}

/** For the end of a line of commands: whether some that were once running were part of that line. */
export function wereInLine(commands: readonly CommandEvent[], state: State): boolean {
  const { within } = placeOf(state);
  return within.length < commands.length && within.every((event, index) => event === commands[index]);
}
