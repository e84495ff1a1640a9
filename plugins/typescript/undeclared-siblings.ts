import { Compile, dependenciesOf, listWords, type TaskContext } from 'tsbt';
import type { Diagnostic } from './compiler/program.ts';

/**
 * A hint for imports that failed because nothing has built another project first. A workspace gets away with leaving a
 * sibling out of a manifest for as long as its own scripts happen to build in a good order.
 */
export function undeclaredSiblings(errors: readonly Diagnostic[], { project, state }: TaskContext): string | undefined {
  const missing = new Set(errors.map(({ text }) => /^Cannot find module '((?:@[^/']+\/)?[^/']+)/.exec(text)?.[1]));
  const known = new Set([project, ...dependenciesOf(project, { configuration: Compile }).map((each) => each.project)]);
  const names = state.build.projects
    .flatMap((each) => (known.has(each) ? [] : (each.manifest?.name ?? [])))
    .filter((name) => missing.has(name));
  if (names.length === 0) return undefined;
  return `Nothing has ${listWords(names, 'and')} built before ${project.id}. List what it imports among the dependencies in its package.json.`;
}
