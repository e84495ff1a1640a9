import { join } from 'node:path';
import { isRecord, parseJson, type LoadContext } from 'tsbt';
import type { Resolver } from './keys.ts';
import { parseYaml } from './yaml.ts';
import { checkResolver } from './resolvers.ts';

/** What can be told of `resolvers` before the build has loaded. */
export interface EarlyResolvers {
  /** Those that the root's definition without code sets. */
  readonly resolvers: readonly Resolver[];
  /** Whether code may set others, which only running it would show. */
  readonly mayBeMore: boolean;
}

/** Looks for `resolvers` in the files that define a build. */
export function earlyResolvers({ root, files, host }: LoadContext): EarlyResolvers {
  const resolvers = ['package.json', 'tsbt.config.json', 'tsbt.config.yaml', 'tsbt.config.yml'].flatMap((name) => {
    const file = join(root, name);
    const text = files.readText(file);
    if (!text?.includes('resolvers')) return [];
    const whole = name.endsWith('.json') ? parseJson(text, file, { comments: true }) : parseYaml(text, file);
    const definition = name === 'package.json' && isRecord(whole) ? whole.tsbt : whole;
    const settings = isRecord(definition) && isRecord(definition.settings) ? definition.settings : {};
    return Object.entries(settings)
      .filter(([key]) => /(^|\/)resolvers$/.test(key))
      .flatMap(([, value]) => [value].flat().map((item) => checkResolver(item, { file })));
  });
  const code = [
    ...files.findFiles(root, ['tsbt.config.{ts,mts,js,mjs}', 'project/*.{ts,mts,js,mjs}']),
    ...files.findFiles(host.home, ['global.{ts,mts,js,mjs}', 'plugins/*.{ts,mts,js,mjs}']),
  ];
  return { resolvers, mayBeMore: code.some((file) => /\bresolvers\s*\./.test(files.readText(file) ?? '')) };
}
