import { greet } from '@$name;format="npm,unscoped"$/core';

/** One line for each guest, or for the world if there are none. */
export function welcome(guests: readonly string[]): string {
  return (guests.length > 0 ? guests : ['world']).map(greet).join('\n');
}
