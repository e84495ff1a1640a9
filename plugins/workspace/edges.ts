import { resolve } from 'node:path';
import type { FileReader } from 'tsbt';
import { breakCycles, type Edge, type OrderedEdge } from './graph.ts';
import { stringEntries, type Layout } from './layout.ts';
import { indexByName, type Member } from './members.ts';
import { effectiveRange, meetsRange } from './ranges.ts';
import { referencedMembers } from './references.ts';

/** Finds the member that a dependency stands for, if the package manager would link one. */
export type SiblingLookup = (directory: string, name: string, declared: string) => Member | undefined;

/** Makes the lookup for a workspace. `members` includes the root, where that has a manifest. */
export function siblingLookup(layout: Layout, members: readonly Member[]): SiblingLookup {
  const byDirectory = new Map(members.map((member) => [member.directory, member]));
  // A root often shares its name with its main package, so it yields to a member.
  const byName = indexByName(
    layout.root,
    members.filter((member) => member.directory !== layout.root),
  );
  const root = byDirectory.get(layout.root);

  return (directory, name, declared) => {
    const range = effectiveRange(layout, name, declared);
    const path = /^(?:(?:file|link|portal):|(?:workspace:)?(?=\.))(.*)/.exec(range)?.[1];
    if (path !== undefined) return byDirectory.get(resolve(range === declared ? directory : layout.root, path));
    if (range.startsWith('workspace:')) {
      const target = /^workspace:(@?[^@]+)@/.exec(range)?.[1] ?? name;
      const byPath = byDirectory.get(resolve(layout.root, range.slice('workspace:'.length)));
      return byName.get(target) ?? (root?.manifest.name === target ? root : byPath);
    }
    const sibling = layout.linksByRange ? byName.get(name) : undefined;
    return sibling && meetsRange(sibling.manifest.version ?? '', range) ? sibling : undefined;
  };
}

/** The edges between members, from their manifests and their `tsconfig` references, at most one for each pair. */
export function findEdges(
  files: FileReader,
  { layout, members, siblingFor }: { layout: Layout; members: readonly Member[]; siblingFor: SiblingLookup },
): OrderedEdge[] {
  const directories = new Set(members.map((member) => member.directory));

  const edgesOf = ({ directory, manifest }: Member): Edge[] => {
    const kinds = new Map<string, Edge['kind']>();
    const development = new Map(stringEntries(manifest.devDependencies));
    const add = (kind: Edge['kind'], dependencies: Iterable<[string, string]>): void => {
      for (const [name, range] of dependencies) {
        // What is installed for a peer is what the dev dependency of the same name asks for.
        const sibling = siblingFor(directory, name, (kind === 'peer' ? development.get(name) : undefined) ?? range);
        if (sibling && sibling.directory !== directory && !kinds.has(sibling.directory)) {
          kinds.set(sibling.directory, kind);
        }
      }
    };
    add('dependency', [...stringEntries(manifest.dependencies), ...stringEntries(manifest.optionalDependencies)]);
    for (const other of referencedMembers(files, directory, directories)) {
      // A root references its members only to list them, which must not outweigh a member's need of the root.
      if (!kinds.has(other)) kinds.set(other, directory === layout.root ? 'development' : 'reference');
    }
    add('peer', stringEntries(manifest.peerDependencies));
    add('development', development);
    return [...kinds].map(([to, kind]) => ({ from: directory, to, kind }));
  };
  return breakCycles(members.flatMap(edgesOf));
}
