import { join } from 'node:path';
import { didYouMean, listWords, quoteWord, UsageError, type State } from 'tsbt';
import { readTemplate, type Template } from './giter8/template.ts';
import { builtInFolder, builtInNames } from './source/built-in.ts';
import { withoutCredentials } from './source/git.ts';
import { otherSources } from './usage.ts';

/** What a template says of itself. */
export function descriptionOf({ fields }: Template): string {
  return fields.findLast(({ name }) => name === 'description')?.value ?? '';
}

/** The built-in templates, in order. */
export function builtIns(): { name: string; description: string }[] {
  return builtInNames().map((name) => ({ name, description: descriptionOf(readTemplate(join(builtInFolder, name))) }));
}

/** The built-in templates, as they are shown. */
export function listing(): string {
  const rows = builtIns().map(({ name, description }) => `  ${name.padEnd(10)}${description}`);
  return ['Built-in templates:', ...rows].join('\n');
}

const unloaded = 'The build here could not be loaded, so no plugin was asked. "tsbt reload" says why.';

/** The error for a name that no resolver knows. */
export function unknownTemplate(template: string, { loadError }: State): UsageError {
  const names = builtInNames();
  const onGitHub = /^[\w-]+\/[\w.-]+$/.test(template)
    ? `Did you mean ${template}.g8 or github:${template}?`
    : undefined;
  const advice = onGitHub ?? didYouMean(template, names) ?? `The built-in ones are ${listWords(names, 'and')}.`;
  return new UsageError(`There is no template ${quoteWord(withoutCredentials(template))}.`, {
    hint: [advice, otherSources, ...(loadError ? [unloaded] : [])].join('\n'),
  });
}
