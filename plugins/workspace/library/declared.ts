import { BuildError, Compile, didYouMean, isRecord, lineage, Test } from 'tsbt';
import type { Build, Configuration, KeyInfo, Node, Position, Project } from 'tsbt';
import { dependencyOverrides, libraryDependencies, Optional, Provided } from '../keys.ts';
import { isPackageName } from '../links.ts';

/** One item of `libraryDependencies` or `dependencyOverrides`, checked. */
export interface Declared {
  readonly name: string;
  readonly range: string;
  /** `Compile`, `Test`, `Provided` or `Optional`. */
  readonly configuration: string;
  /** The definition that added it. What the manifest says has none. */
  readonly position: Position | undefined;
}

/** The list in a manifest that each configuration stands for. */
export const listOf: Readonly<Record<string, string>> = {
  [Compile.name]: 'dependencies',
  [Test.name]: 'devDependencies',
  [Provided.name]: 'peerDependencies',
  [Optional.name]: 'optionalDependencies',
};

const itemsOf = (node: Node | undefined): unknown[] => (node === undefined ? [] : [node.value].flat());

/** The node that first has an item, going back through the definitions that `node` is made from. */
function originOf(node: Node, item: unknown): Node {
  const earlier = (from: Node): Node | undefined => {
    for (const input of Object.values(from.inputs)) {
      const isDefinition = !input.parent && input.owner.key.id === node.owner.key.id;
      const found = isDefinition ? (itemsOf(input).includes(item) ? input : undefined) : input.parent && earlier(input);
      if (found) return found;
    }
    return undefined;
  };
  let first = node;
  for (let next = earlier(first); next; next = earlier(first)) first = next;
  return first;
}

function configurationOf(given: unknown, project: Project, position: Position | undefined): string {
  const word = String(isRecord(given) ? given.name : given).toLowerCase();
  const known = [...project.configurations, Provided, Optional];
  const found = known.find(({ name }) => name.toLowerCase() === word);
  if (found) return standardOf(found);
  const names = Object.keys(listOf);
  throw new BuildError(`A dependency's configuration is ${word}, which ${project.id} does not have.`, {
    position,
    hint: didYouMean(word, names) ?? `Use one of ${names.join(', ')}.`,
  });
}

/** `Runtime` needs its packages where the project is installed. Any other configuration of a build's own does not. */
function standardOf(configuration: Configuration): string {
  const { name } = configuration;
  return name in listOf ? name : lineage(Test).some((each) => each.name === name) ? Compile.name : Test.name;
}

function read(node: Node, item: unknown, project: Project, fallback: string): Declared {
  const { key, origin, definition } = originOf(node, item).owner;
  const position =
    typeof origin === 'object' && origin.builtIn && origin.name === 'workspace' ? undefined : definition.position;
  const [, left, right] = typeof item === 'string' ? (/^(@?[^@]+)@(.+)$/.exec(item) ?? []) : [];
  const { name, range, configuration } = isRecord(item) ? item : { name: left, range: right, configuration: undefined };
  // An override may be for one parent or one range, in the package manager's own notation.
  const isName = (text: string): boolean => !position || key.id === dependencyOverrides.info.id || isPackageName(text);
  if (typeof name !== 'string' || typeof range !== 'string' || !isName(name)) {
    throw new BuildError(`${JSON.stringify(item)} in ${key.name} is not a package's name with a range.`, {
      position,
      hint: "Write it as 'zod@^4', or as { name: 'zod', range: '^4' }.",
    });
  }
  const chosen = configuration === undefined ? fallback : configurationOf(configuration, project, position);
  return { name, range, configuration: chosen, position };
}

const lastOfEach = (items: readonly Declared[]): Declared[] => [
  ...new Map(items.map((each) => [`${each.configuration} ${each.name}`, each])).values(),
];

/** A project's `libraryDependencies` in all configurations. Of two for one name in one list, the later counts. */
export function declaredBy({ graph }: Build, project: Project): Declared[] {
  const seen = new Set<unknown>();
  const scopes = [undefined, ...project.configurations, Provided, Optional];
  const found = scopes.flatMap((configuration) => {
    const find = (id: string): Node | undefined => graph.find({ project: id, configuration }, libraryDependencies.info);
    // The project's own list outranks one that `ThisBuild` has for a configuration, so that is asked for as well.
    return [find('ThisBuild'), find(project.id)].flatMap((node, index) => {
      if (!node || (configuration ? node.owner.scope.configuration?.name !== configuration.name : index === 0))
        return [];
      const inherited = (item: unknown): boolean =>
        originOf(node, item).owner.scope.configuration?.name !== configuration?.name;
      const own = itemsOf(node).filter((item) => !seen.has(item) || !inherited(item));
      for (const item of own) seen.add(item);
      return own.map((item) => read(node, item, project, configuration ? standardOf(configuration) : Compile.name));
    });
  });
  return lastOfEach(found);
}

/** For an item of `Test`: the one by which the main code, and so the tests, have that package already. */
export function mainItemFor({ name, configuration }: Declared, all: readonly Declared[]): Declared | undefined {
  const isMain = (each: Declared): boolean => [Compile.name, Optional.name].includes(each.configuration);
  return configuration === Test.name ? all.find((each) => each.name === name && isMain(each)) : undefined;
}

/** {@link declaredBy}, less what the build adds for the tests although they have it. */
export function neededBy(build: Build, project: Project): Declared[] {
  const all = declaredBy(build, project);
  return all.filter((each) => !each.position || !mainItemFor(each, all));
}

/** A project's `dependencyOverrides`. */
export function overridesBy({ graph }: Build, project: Project): Declared[] {
  const node = graph.find({ project: project.id }, dependencyOverrides.info);
  return node ? lastOfEach(itemsOf(node).map((item) => read(node, item, project, Compile.name))) : [];
}

/** The projects in which a key may have another value than the one that the workspace plugin gives it. */
export function customizing({ graph, projects }: Build, key: KeyInfo): readonly Project[] {
  const ids = new Set<string>();
  for (const { scope, definitions } of graph.entries.of(key)) {
    const origin = definitions.at(-1)?.origin;
    if (typeof origin !== 'object' || !origin.builtIn || origin.name !== 'workspace') ids.add(scope.project);
  }
  if (ids.size === 0) return [];
  return ids.has('ThisBuild') || ids.has('Global') ? projects : projects.filter(({ id }) => ids.has(id));
}

/** See `withLibraryDependencies`. */
export function withDeclared(
  manifest: Readonly<Record<string, unknown>>,
  build: Build,
  project: Project,
): Record<string, unknown> {
  const result = { ...manifest };
  for (const { name, range, configuration, position } of declaredBy(build, project)) {
    const field = listOf[configuration] ?? '';
    if (!position || configuration === Test.name || name === project.manifest?.name) continue;
    result[field] = { ...(isRecord(result[field]) && result[field]), [name]: range };
  }
  return result;
}
