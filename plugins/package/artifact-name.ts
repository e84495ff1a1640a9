import { BuildError, didYouMean } from 'tsbt';
import type { Artifact, ArtifactName } from './keys.ts';

/** The pattern that gives a package the name that `npm pack` would. */
export const defaultArtifactName = '[name]-[version](-[classifier]).[extension]';

function fillIn(pattern: string, artifact: Artifact): string {
  const fields = new Map<string, string | undefined>(Object.entries({ classifier: undefined, ...artifact }));
  const valueOf = (field: string): string => {
    if (fields.has(field)) return fields.get(field) ?? '';
    throw new BuildError(`artifactName has [${field}], which stands for nothing.`, {
      hint: didYouMean(field, [...fields.keys()]) ?? `The default is "${defaultArtifactName}".`,
    });
  };
  const token = /\[(\w+)\]/g;
  return pattern
    .replace(/\((.*?)\)/g, (_, part: string) =>
      [...part.matchAll(token)].every(([, field = '']) => valueOf(field)) ? part : '',
    )
    .replace(token, (_, field: string) => valueOf(field));
}

/** The name of an artifact's file, by a value of `artifactName`. The artifact's `name` may have its scope. */
export function artifactFileName(naming: ArtifactName, given: Artifact): string {
  const artifact = { ...given, name: given.name.replace(/^@/, '').replace('/', '-') };
  const name: unknown =
    typeof naming === 'function' ? naming(artifact) : typeof naming === 'string' ? fillIn(naming, artifact) : naming;
  if (typeof name === 'string' && /^(?!\.\.?$)[^/\\\0]+$/.test(name)) return name;
  throw new BuildError(`artifactName must give the name of a file, but gives ${JSON.stringify(name)}.`, {
    hint: `Give a function, or a pattern such as "${defaultArtifactName}", with no folder.`,
  });
}
