import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isInside, type Build, type Project, type State } from 'tsbt';
import { isReplaceable, isUsers, type Provenance } from '../../../toolkit/files/ownership.ts';
import { hashText } from '../file/hash.ts';
import { statIfPresent } from '../file/stamp.ts';
import { trackedFile, type TrackedFile } from '../file/tracked-file.ts';
import { placesOf } from '../fingerprint/places.ts';
import { hasContent, holds, Origins } from '../output/provenance.ts';
import { gitViewOf, Rescue } from '../output/rescue.ts';
import { remainsIn } from './journal.ts';
import { readRecord, recordFolder } from './record-file.ts';
import { recordOfOutputs, type RunRecord } from './record.ts';

/** The records of a project's tasks, or of those of one key. For one that is lost, what the journal knows stands in. */
function recordsOf(build: Build, project: Project, keyName?: string): RunRecord[] {
  const folder = recordFolder(build, project);
  const names = statIfPresent(statSync, folder)?.isDirectory() ? readdirSync(folder) : [];
  const places = placesOf(build);
  const records = new Map(
    names.filter((name) => /^[\da-f]+$/.test(name)).map((name) => [name, readRecord(join(folder, name), places)]),
  );
  const lost = remainsIn(build, project)
    .filter((each) => (keyName ?? each.keyName) === each.keyName && !records.get(hashText(each.id)))
    .map(({ id, outputs }) => recordOfOutputs({ key: id, project: project.id, status: 'lost', time: 0 }, outputs()));
  const kept = [...records.values()]
    .flatMap((record) => (record && (project.isRoot || record.project === project.id) ? record : []))
    .filter((record) => keyName === undefined || record.key.endsWith(`/${keyName}`));
  return [...kept, ...lost];
}

/** See `recordedOutputs`. It leaves out those that somebody has edited and so made their own. */
export function outputsRecordedFor(build: Build, project: Project, keyName?: string): string[] {
  const paths = recordsOf(build, project, keyName).flatMap((record) => {
    const origins = new Origins(record, build, placesOf(build));
    const isAdopted = (provenance: Provenance): boolean => provenance.isEdited && isUsers(provenance, gitViewOf(build));
    return record.outputs.flatMap(({ file, state }) =>
      holds(file, state) || !isAdopted(origins.of(file)) ? file.path : [],
    );
  });
  return [...new Set(paths)].sort();
}

/** Makes a function that gives a file's provenance by any of a project's tasks, if one has it among its outputs. */
export function provenanceIn(build: Build, project: Project): (file: TrackedFile) => Provenance | undefined {
  const all = recordsOf(build, project).map((record) => new Origins(record, build, placesOf(build)));
  return (file) => {
    const claims = all.filter((origins) => origins.outputAt(file)).map((origins) => origins.of(file));
    const exact = claims.filter(({ isEdited }) => !isEdited);
    return exact.find(({ authorship }) => authorship === 'shared') ?? exact[0] ?? claims[0];
  };
}

/** The provenance of those of some paths that hold something to lose. `unknown` stands for that of no task's output. */
function provenancesOf(
  paths: readonly string[],
  { build }: State,
  project: Project,
  unknown: Omit<Provenance, 'path'>,
): Provenance[] {
  const files = paths.filter((path) => !isInside(build.targetRoot, path)).map(trackedFile);
  if (files.length === 0) return [];
  const provenanceOf = provenanceIn(build, project);
  for (const file of files) file.look();
  return files.filter(hasContent).map((file) => provenanceOf(file) ?? { ...unknown, path: file.path });
}

/** See `rescueOutputs`. */
export function rescueAmong(paths: readonly string[], state: State, project: Project): void {
  const rescue = new Rescue(state);
  try {
    rescue.before('writing', provenancesOf(paths, state, project, { authorship: undefined, isEdited: true }));
  } finally {
    rescue.report();
  }
}

/** See `releaseFiles`. */
export function releaseAmong(paths: readonly string[], state: State, project: Project): string[] {
  // A file that the build names for deletion is as good as a declared output.
  const files = provenancesOf(paths, state, project, { authorship: 'presumed', isEdited: false });
  const git = gitViewOf(state.build);
  const staying = new Set(files.flatMap((file) => (isReplaceable(file, git) ? [] : file.path)));
  const rescue = new Rescue(state);
  try {
    rescue.before(
      'unlinking',
      files.filter(({ path }) => !staying.has(path)),
    );
  } finally {
    rescue.report();
  }
  return paths.filter((path) => !staying.has(path));
}
