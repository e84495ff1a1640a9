import { BuildError, isRecord, type State } from 'tsbt';
import { resolvers, type Resolver } from './keys.ts';

/** The registries that a build names, one for each scope. A workspace has one install, so its projects must agree. */
export function resolversOf({ build: { graph, projects } }: State): Resolver[] {
  const chosen = new Map<string | undefined, { url: string; id: string; isOwn: boolean }>();
  const shared = graph.find({ project: 'ThisBuild' }, resolvers.info);
  for (const { id, isRoot } of projects) {
    const node = graph.find({ project: id }, resolvers.info);
    if (!node || (node === shared && !isRoot)) continue;
    const { position } = node.owner.definition;
    const list: unknown[] = Array.isArray(node.value) ? node.value : [node.value];
    const inherited: unknown[] = Array.isArray(shared?.value) ? shared.value : [];
    const last = new Map(list.map((item) => [checkResolver(item, position).scope, item]));
    for (const [scope, item] of last) {
      const { url } = checkResolver(item, position);
      const [other, isOwn] = [chosen.get(scope), !inherited.includes(item)];
      if (other?.isOwn && isOwn && other.url !== url) {
        throw new BuildError(`${other.id} and ${id} name different registries for ${scope ?? 'unscoped packages'}.`, {
          position,
          hint: 'One install serves the whole workspace. Set resolvers in ThisBuild.',
        });
      }
      if (!other || isOwn) chosen.set(scope, { url, id, isOwn });
    }
  }
  return [...chosen].map(([scope, { url }]) => ({ scope, url }));
}

/** Checks one item of `resolvers`, and gives it in one form. */
export function checkResolver(item: unknown, position: BuildError['position']): Resolver {
  const { url, scope } = isRecord(item) ? item : { url: item, scope: undefined };
  const wrong = (message: string, hint: string): BuildError => new BuildError(message, { position, hint });
  if (typeof url !== 'string' || !/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw wrong(
      'A resolver needs an http or https URL.',
      "For example: { scope: '@shop', url: 'https://npm.example' }.",
    );
  }
  if (new URL(url).username || new URL(url).password) {
    throw wrong("A resolver's URL must not hold credentials.", 'Put them in .npmrc, which may name a variable.');
  }
  if (scope !== undefined && (typeof scope !== 'string' || !/^@?[\w.~-]+$/.test(scope))) {
    throw wrong(`${JSON.stringify(scope)} is no npm scope.`, "Write it as in '@shop'.");
  }
  return { url: url.replace(/\/*$/, '/'), scope: scope?.replace(/^@?/, '@') };
}
