import type { Project, TaskContext } from 'tsbt';
import type { Publication } from './keys.ts';
import type { Release } from './release.ts';

/** A package that has been checked, with all that it takes to send it. */
export interface Parcel {
  readonly publication: Publication;
  readonly project: Project;
  readonly release: Release;
  /** The projects that whoever installs it needs too. */
  readonly needs: readonly Project[];
  /** What no other package may be published as: a name and a version in a registry, or files in a folder. */
  readonly claims: readonly string[];
  /** What a dry run says of it besides its name and destination. */
  readonly details: string;
  /** Whether its version is published already, but as another tarball. */
  readonly differs: boolean;
  /** Whether the scripts `publish` and `postpublish` follow. */
  readonly runsScripts: boolean;
  /** Gives `false` if the version turned out to be there already. */
  send(context: TaskContext): Promise<boolean>;
}

/** A task's value can be shown, so what holds credentials goes beside it. */
export const parcels = new WeakMap<Publication, Parcel>();

/** `name@version`. */
export const labelOf = ({ name, version }: Pick<Publication, 'name' | 'version'>): string => `${name}@${version}`;
