// A tsbt that a task starts on the same build cannot wait for the turn, which its caller holds until it ends. It runs in
// a process of its own, one level down, and takes turns with the others on that level.
import { readFileSync } from 'node:fs';
import { holderOf } from './claim.cts';
import { shortHash, type Site } from './site.cts';

/** The variable that lists the invocations above a process. */
export const callersVariable = 'TSBT_CALLERS';
const deepestLevel = 8;

/** Where an invocation stands among those that started it. */
export interface Nesting {
  /** How many invocations on the same build are above it. */
  readonly level: number;
  /** Whether it would go on calling itself. */
  readonly isEndless: boolean;
  /** The value of the variable for its own children. */
  readonly callers: string;
}

/** The name of the claim to a build's turn on one level. */
export const turnName = (site: Site, level: number): string => `${site.key}.turn${level}`;

/** Only Linux tells this cheaply. */
function isAncestor(pid: number): boolean {
  try {
    for (let parent = process.ppid; parent > 1;) {
      if (parent === pid) return true;
      parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${parent}/status`, 'utf8'))?.[1]);
    }
    return false;
  } catch {
    return false;
  }
}

/** The nesting of this process. */
export function findNesting(site: Site, args: readonly string[]): Nesting {
  const callers = process.env[callersVariable]?.split(' ').filter(Boolean) ?? [];
  let level = callers.filter((caller) => caller.split(':')[0] === site.key).length;
  // A script may have cleared the environment.
  for (let holder; (holder = holderOf(site.folder, turnName(site, level))) && isAncestor(holder.pid);) level++;
  // At the top the value is the same for every command, since warm tools restart when the environment changes.
  const own = level === 0 ? site.key : `${site.key}:${shortHash([process.cwd(), ...args].join('\0'))}`;
  return { level, isEndless: callers.includes(own) || level > deepestLevel, callers: [...callers, own].join(' ') };
}
