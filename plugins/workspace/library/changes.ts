import { join } from 'node:path';
import { BuildError, isRecord, relativePath, showPosition, Test, type Build, type Position, type Project } from 'tsbt';
import type { Workspace } from '../discovery.ts';
import { dependencyOverrides, libraryDependencies, Provided } from '../keys.ts';
import { majorVersion, stringEntries } from '../layout.ts';
import { customizing, declaredBy, listOf, mainItemFor, neededBy, overridesBy } from './declared.ts';

/** Something that the build declares and a manifest does not say yet. */
export interface Change {
  readonly file: string;
  /** The fields that lead to the object in which `name` is to be set. */
  readonly path: readonly string[];
  readonly name: string;
  readonly range: string;
  readonly position: Position | undefined;
}

interface Wish extends Change {
  readonly isMet: boolean;
  readonly project: Project;
}

/** The package manager installs for members only, so any other project's packages go to the root, above it. */
function dependencyWishes({ layout, members }: Workspace, build: Build): Wish[] {
  const manifests = new Map(members.map(({ directory, manifest }) => [directory, manifest]));
  return customizing(build, libraryDependencies.info).flatMap((project) => {
    const holder = manifests.has(project.directory) ? project.directory : layout.root;
    const current = (configuration: string, name: string): unknown => {
      const list = manifests.get(holder)?.[listOf[configuration] ?? ''];
      return isRecord(list) ? list[name] : undefined;
    };
    return (
      neededBy(build, project)
        // What `ThisBuild` adds reaches the package of that name too.
        .filter(({ name, position }) => position && name !== project.manifest?.name)
        .map(({ name, range, position, configuration: own }) => {
          const configuration = holder !== project.directory && own === Provided.name ? Test.name : own;
          const [file, path] = [join(holder, 'package.json'), [listOf[configuration] ?? '']];
          return { file, path, name, range, position, project, isMet: current(configuration, name) === range };
        })
    );
  });
}

/** Where the package manager looks for overrides. */
function overridesPlace({ layout: { root, manager, hasYamlOverrides } }: Workspace): Pick<Change, 'file' | 'path'> {
  const file = join(root, 'package.json');
  if (manager.name !== 'pnpm') return { file, path: [manager.name === 'yarn' ? 'resolutions' : 'overrides'] };
  // pnpm 11 no longer reads its settings from the manifest.
  const isInYaml = hasYamlOverrides || (majorVersion(manager) ?? 10) > 10;
  return isInYaml
    ? { file: join(root, 'pnpm-workspace.yaml'), path: ['overrides'] }
    : { file, path: ['pnpm', 'overrides'] };
}

function overrideWishes(workspace: Workspace, build: Build): Wish[] {
  const { file, path } = overridesPlace(workspace);
  const { manifest, overrides } = workspace.layout;
  const written = file.endsWith('.json')
    ? path.reduce<unknown>((value, field) => (isRecord(value) ? value[field] : undefined), manifest)
    : overrides;
  return customizing(build, dependencyOverrides.info).flatMap((project) =>
    overridesBy(build, project).map(({ name, range, position }) => {
      const now = isRecord(written) ? written[name] : undefined;
      // npm's nested form keeps a package's own version under a dot, beside those of its dependencies.
      return isRecord(now)
        ? { file, path: [...path, name], name: '.', range, position, project, isMet: now['.'] === range }
        : { file, path, name, range, position, project, isMet: now === range };
    }),
  );
}

/** What a typed `update` has to write. */
export function findChanges(workspace: Workspace, build: Build): Change[] {
  const wishes = new Map<string, Wish>();
  for (const wish of [...dependencyWishes(workspace, build), ...overrideWishes(workspace, build)]) {
    const id = JSON.stringify([wish.file, wish.path, wish.name]);
    const other = wishes.get(id) ?? wish;
    wishes.set(id, other);
    if (other.range === wish.range) continue;
    const where = other.position ? ` (${showPosition(other.position, build.root)})` : '';
    throw new BuildError(
      `${wish.project.id} asks for ${wish.name}@${wish.range}, but ${other.project.id} for ${other.range}${where}.`,
      {
        position: wish.position,
        hint: `Both go into ${wish.path.join('.')} of ${relativePath(build.root, wish.file)}, which can hold only one.`,
      },
    );
  }
  return [...wishes.values()].filter(({ isMet }) => !isMet);
}

/** A change, as in "zod@^4 in dependencies of app/package.json". */
export function describeChange({ file, path, name, range }: Change, root: string): string {
  return `${name}@${range} in ${path.join('.')} of ${relativePath(root, file)}`;
}

/** Says which packages a build has taken out of `libraryDependencies` although a manifest lists them. */
export function findRemovals(build: Build): string[] {
  const removes = build.graph.entries
    .of(libraryDependencies.info)
    .filter(({ definitions }) =>
      definitions.some(({ definition }) => ['remove', 'update'].includes(definition.operation)),
    );
  return removes.flatMap(({ scope }) => {
    const project = build.findProject(scope.project);
    if (!project) return [];
    const kept = new Set(declaredBy(build, project).map(({ name }) => name));
    const listed = Object.values(listOf).flatMap((list) => stringEntries(project.manifest?.[list]));
    const file = relativePath(build.root, join(project.directory, 'package.json'));
    return listed
      .filter(([name]) => !kept.has(name))
      .map(
        ([name]) => `${name} is not in ${project.id}/libraryDependencies, but stays until you take it out of ${file}.`,
      );
  });
}

/** Says where the build has given one package a range for the tests and another for the main code. */
export function findClashes(build: Build): string[] {
  return customizing(build, libraryDependencies.info).flatMap((project) => {
    const declared = declaredBy(build, project);
    return declared.flatMap((each) => {
      const main = mainItemFor(each, declared);
      const position = each.position ?? main?.position;
      if (!main || !position || main.range === each.range) return [];
      const asks = `${project.id} asks for ${each.name}@${each.range} in Test, and for ${main.range} in ${main.configuration}`;
      return `${showPosition(position, build.root)}: ${asks}. Only one of them is installed.`;
    });
  });
}
