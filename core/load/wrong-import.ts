import { didYouMean } from '../error/suggestion.ts';

/** Says what is wrong with a module's imports from tsbt. jiti gives `undefined` for a name that is not exported. */
export function explainWrongImport(source: string, entryPoints: ReadonlyMap<string, object>): string | undefined {
  for (const [, list = '', specifier = ''] of source.matchAll(/\bimport\s*\{([^}]*)\}\s*from\s*['"](.*?)['"]/g)) {
    const exports = entryPoints.get(specifier);
    for (const [, name = ''] of list.matchAll(/(?:^|,)\s*(?!type\s)([\w$]+)/g)) {
      if (!exports || name in exports) continue;
      const [other] = [...entryPoints].find(([, each]) => name in each) ?? [];
      const remedy = other ? `Import it from '${other}'.` : didYouMean(name, Object.keys(exports));
      // Any other name with a capital may be a type.
      if (other || /^[a-z]|.Plugin$/.test(name))
        return `'${specifier}' does not export ${name}. ${remedy ?? ''}`.trim();
    }
  }
  return undefined;
}
