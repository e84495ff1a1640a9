import type { State } from 'tsbt';
import { readDeclarations, type Declarations } from './declarations.ts';

const known = new WeakMap<State, Declarations>();

/** What is declared of a build's scripts, read once in a command. */
export function declarationsOf(state: State): Declarations {
  const declared = known.get(state) ?? readDeclarations(state);
  known.set(state, declared);
  return declared;
}
