import { dirname, join } from 'node:path';
import { dependencyFields, foldersUpFrom, isBuildError, readManifest, type FileReader } from 'tsbt';
import { findEdges, siblingLookup, type SiblingLookup } from './edges.ts';
import type { OrderedEdge } from './graph.ts';
import { readLayout, type Layout } from './layout.ts';
import { findMembers, type Member } from './members.ts';

/** What the package manager sees from a root. A single package is a workspace whose only member is its root. */
export interface Workspace {
  readonly layout: Layout;
  /** The root first, if it has a `package.json`. */
  readonly members: readonly Member[];
  readonly siblingFor: SiblingLookup;
  readonly edges: readonly OrderedEdge[];
  /** Whether pnpm may have copied a member into another, and not linked it. */
  readonly mayInject: boolean;
}

/** Reads the workspace that starts at `root`. */
export function readWorkspace(files: FileReader, root: string): Workspace {
  const layout = readLayout(files, root);
  const { manifest } = layout;
  const members = [...(manifest ? [{ directory: root, manifest }] : []), ...findMembers(files, layout)];
  const siblingFor = siblingLookup(layout, members);
  const mayInject = layout.manager.name === 'pnpm' && (layout.injectsMembers || members.some(asksForCopy));
  return { layout, members, siblingFor, edges: findEdges(files, { layout, members, siblingFor }), mayInject };
}

function asksForCopy({ manifest }: Member): boolean {
  const isPath = (range: string): boolean => range.startsWith('file:');
  return (
    !!manifest.dependenciesMeta || dependencyFields.some((field) => Object.values(manifest[field] ?? {}).some(isPath))
  );
}

/**
 * The root of the workspace that a folder belongs to, if any. A package that lies in a workspace's tree without being
 * a member, such as an example or a fixture, does not belong to it.
 */
export function findWorkspaceRoot(files: FileReader, start: string): string | undefined {
  const own = foldersUpFrom(start).find((folder) => isPackage(files, folder));
  if (own === undefined) return undefined;
  let root = readLayout(files, own).patterns ? own : undefined;
  for (const folder of own === dirname(own) ? [] : foldersUpFrom(dirname(own))) {
    // A workspace that installs for itself is not part of one around it.
    if (root !== undefined && isSelfContained(readLayout(files, root))) break;
    const layout = layoutAbove(files, folder);
    const isMember = layout && findMembers(files, layout, own).some(({ directory }) => directory === (root ?? own));
    if (isMember) root = folder;
  }
  return root;
}

/** A manifest that only sets a folder's module type makes no package. */
function isPackage(files: FileReader, folder: string): boolean {
  if (files.hasFile(join(folder, 'pnpm-workspace.yaml'))) return true;
  const manifest = readManifest(files, folder);
  return manifest !== undefined && Object.keys(manifest).join() !== 'type';
}

function isSelfContained({ manager }: Layout): boolean {
  return manager.name === 'pnpm' || manager.lockfile !== undefined;
}

/** A broken manifest further up stops the build only if it looks like a workspace's, and not like someone's stray file. */
function layoutAbove(files: FileReader, folder: string): Layout | undefined {
  const text = files.readText(join(folder, 'package.json'));
  const isPnpm = files.hasFile(join(folder, 'pnpm-workspace.yaml'));
  if (text === undefined && !isPnpm) return undefined;
  try {
    return readLayout(files, folder);
  } catch (error) {
    const isInUse = isPnpm || text?.includes('"workspaces"') || files.hasFile(join(folder, 'node_modules'));
    if (isInUse || !isBuildError(error)) throw error;
    return undefined;
  }
}
