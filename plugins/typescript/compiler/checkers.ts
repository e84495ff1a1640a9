import { basename } from 'node:path';
import type { TypeScriptInstance } from '../keys.ts';

/** A program that checks what `tsc` cannot read. */
export interface Checker {
  /** What messages call it. */
  readonly name: string;
  /** Its arguments for a `tsconfig`, unless it takes those of `tsc` and reports as that does. With these it only checks. */
  readonly args?: (tsconfig: string) => string[];
  /** A command that generates types for it, which runs first where it is installed. */
  readonly preparation?: readonly [program: string, ...args: string[]];
}

/** By the name of the program. */
const checkers: Readonly<Record<string, Checker>> = {
  tspc: { name: 'tspc' },
  'vue-tsc': { name: 'vue-tsc' },
  'svelte-check': {
    name: 'svelte-check',
    args: (tsconfig) => ['--tsconfig', tsconfig],
    preparation: ['svelte-kit', 'sync'],
  },
  astro: { name: 'astro check', args: (tsconfig) => ['check', '--tsconfig', tsconfig] },
  ngc: { name: 'ngc', args: (tsconfig) => ['--project', tsconfig, '--noEmit'] },
};

/** The checker that a compiler is, if it is one. */
export function checkerOf({ program }: TypeScriptInstance): Checker | undefined {
  return program === undefined ? undefined : checkers[basename(program)];
}
