import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { files, name, project, projects } from 'tsbt';
import { compilerOptions, outputTransformer, outputTransformers, typescriptHome } from 'tsbt/plugins';
import { shout } from './project/shout.ts';

const greeting = outputTransformer({ name, words: files('../word.txt') }, ({ path, text }, { name, words }, { log }) => {
  if (!path.endsWith('.js')) return undefined;
  if (text.includes('POISON')) throw new Error('it is poisoned');
  log.info(`Rewrote ${name}:${basename(path)}.`);
  return text.replace('WORD', shout(readFileSync(words[0]!, 'utf8').trim()));
});

const banner = outputTransformer({}, ({ text, map }) => ({
  text: `/* banner */\n${text}`,
  map: map?.replace('"mappings":"', '"mappings":";'),
}));

export const plain = project('plain').settings(typescriptHome.set('../compiler'));

export default projects('*').settings(
  compilerOptions.set({ sourceMap: true, types: [] }),
  outputTransformers.append(greeting, banner),
);
