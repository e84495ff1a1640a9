import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { foldersUpFrom } from 'tsbt';
import type * as api from 'typescript/async';

/**
 * The value of `types` under which a program finds what `tsc` would. An entry that is in no type root, such as
 * `vite/client`, is looked for from the working folder, and one process serves all projects. So it is resolved here
 * from the folder of the configuration.
 */
export async function typesFromConfig(client: api.API, options: api.CompilerOptions): Promise<string[] | undefined> {
  const { types, typeRoots, configFilePath } = options;
  if (!types || configFilePath === undefined) return types;
  const folder = dirname(configFilePath);
  const roots = typeRoots ?? foldersUpFrom(folder).map((each) => join(each, 'node_modules', '@types'));
  const isInRoot = (name: string): boolean =>
    name === '*' || roots.some((root) => existsSync(join(root, name, 'index.d.ts')));
  if (types.every(isInRoot)) return types;
  const resolver = await client.createModuleResolver(options);
  const pathOf = async (name: string): Promise<string> => {
    const found = await resolver.resolveTypeReferenceDirective(name, `${folder}/__inferred type names__.ts`);
    const { originalPath, resolvedFileName } = found.resolvedTypeReferenceDirective ?? {};
    return originalPath || resolvedFileName || name;
  };
  return Promise.all(types.map((name) => (isInRoot(name) ? name : pathOf(name)))).finally(() => resolver.dispose());
}
