import type { Node, RunningTask } from 'tsbt';

/** How a task ended elsewhere. A result that `ran` there is taken to have shown its log already. */
export type Delegated = { readonly status: 'ran' | 'restored' } | { readonly error: Error };

/**
 * Has a task done elsewhere, for which no store has a result; `undefined` leaves it to run here. `take` puts the shared
 * store's entry with an id in place, and says whether that holds here. A success needs a `take` that did.
 */
export type Delegate = (task: RunningTask, take: (entry: string) => Promise<boolean>) => Promise<Delegated | undefined>;

/** What a plugin needs of the cache to move the tasks of one run between machines. */
export interface CacheExchange {
  /** Asked before the body of any cached task runs. */
  delegate: Delegate | undefined;
  /** Tells a node from all others, and is the same in every checkout. That of a node starts with that of its parent. */
  idOf(node: Node): string;
  /** For a cached task whose inputs have ended: a hash of each thing that it rests on, by what a message calls that. */
  fingerprintOf(node: Node): Map<string, string>;
  /** Sees to it that the shared store has the result of a task that has ended, and gives its entry's id if it does. */
  share(node: Node): Promise<string | undefined>;
  /** Shares the results of all the cached tasks that a node has waited for. */
  shareInputs(node: Node): Promise<void>;
  /** A text with names in place of this machine's folders, and the inverse. */
  portableText(text: string): string;
  localText(text: string): string;
}
