import type { Project, Run } from 'tsbt';
import type { ArtifactName } from '../package/index.ts';
import type { Credentials, PackagedArtifact } from './keys.ts';

/** What the build says about publishing a project. */
export interface Settings {
  readonly run: Run;
  readonly project: Project;
  readonly publishTo: string | undefined;
  readonly credentials: readonly Credentials[];
  readonly tag: string | undefined;
  readonly snapshotTag: string;
  readonly access: string | undefined;
  readonly provenance: boolean | undefined;
  readonly withSources: boolean;
  readonly withDocs: boolean;
}

/** Those, and what has been packed. */
export interface Subject extends Settings {
  readonly file: string;
  readonly extras: readonly PackagedArtifact[];
  readonly naming: ArtifactName;
}
