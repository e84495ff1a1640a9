import { join } from 'node:path';
import { isRecord, RecordingReader, type FileReader } from 'tsbt';

/** Local dependencies as they are written, by the folder of their project, relative to the root. */
export type Wanted = Readonly<Record<string, readonly string[]>>;

/** What has been installed in a build. Paths are relative to its root. */
export interface Installed {
  readonly version: typeof formatVersion;
  /** A digest of the root's definition at the time when `wanted` was taken from the loaded build. */
  readonly definition: string;
  readonly wanted: Wanted;
  /** Each link that was made, and what it leads to. */
  readonly links: Readonly<Record<string, string>>;
  /** By project, then by package: a digest of the publication and of those that it needs. */
  readonly digests: Readonly<Record<string, Readonly<Record<string, string>>>>;
  /** The folders of the packages that are plugins. */
  readonly plugins: readonly string[];
}

/** The version of the record's format. */
export const formatVersion = 1;

/** The folder into which a build's local dependencies are unpacked. Package managers leave a dotted name alone. */
export function storeFolder(root: string): string {
  return join(root, 'node_modules', '.tsbt-local');
}

/** The file that holds a build's {@link Installed}. */
export function recordFile(root: string): string {
  return join(storeFolder(root), 'installed.json');
}

function isInstalled(value: unknown): value is Installed {
  if (!isRecord(value) || value['version'] !== formatVersion || !Array.isArray(value['plugins'])) return false;
  return ['wanted', 'links', 'digests'].every((field) => isRecord(value[field]));
}

/** A build's record. One that is damaged counts as none, so that all is installed anew. */
export function readRecord(files: FileReader, root: string): Installed | undefined {
  try {
    const record = files.readJson(recordFile(root));
    return isInstalled(record) ? record : undefined;
  } catch {
    return undefined;
  }
}

/** Reads files with no bearing on whether the build is loaded again. */
export const directReader = new RecordingReader();
directReader.stopRecording();
