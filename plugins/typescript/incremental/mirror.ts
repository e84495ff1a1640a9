import type { Output, ProgramParts } from '../compiler/program.ts';
import { isDeclaration } from '../config/source-list.ts';
import { readSource, type Job } from './job.ts';

/**
 * The declarations of some sources that are laid among the others, by source. An editor is shown these, because it would
 * complain that the sources themselves lie outside `rootDir`.
 */
export async function declarationsOf(
  job: Job,
  sources: readonly string[],
  made: readonly Output[],
  parts: ProgramParts | undefined,
): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  const wanted = new Set(sources);
  for (const { path, text, source } of made)
    if (source && wanted.has(source) && isDeclaration(path)) found.set(source, text);
  for (const path of sources) if (isDeclaration(path) || path.endsWith('.json')) found.set(path, readSource(job, path));
  const rest = sources.filter((path) => !found.has(path));
  for (const [index, text] of ((rest.length > 0 && (await parts?.declarations(rest))) || []).entries())
    if (text !== undefined) found.set(rest[index]!, text);
  return new Map([...found].map(([path, text]) => [path, text.replace(/^\/\/# sourceMappingURL=.*/m, '')]));
}

/** The name of a source's declarations. */
export const declarationName = (source: string): string =>
  isDeclaration(source) ? source : source.replace(/\.([cm]?)[jt]sx?$/, '.d.$1ts');
