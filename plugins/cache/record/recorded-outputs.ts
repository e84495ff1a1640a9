import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Build, Project, State } from 'tsbt';
import { hashText } from '../file/hash.ts';
import { statIfPresent } from '../file/stamp.ts';
import { placesOf } from '../fingerprint/places.ts';
import { adoptedAmong } from '../output/adoption.ts';
import { isIntact, type Output } from '../output/output.ts';
import { reportRescued, rescueEdited } from '../output/rescue.ts';
import { remainsIn } from './journal.ts';
import { readRecord, recordFolder } from './record-file.ts';

/** The outputs in all the records of a project, less those that have become somebody's sources. */
function outputsOf(build: Build, project: Project, keyName?: string): Output[] {
  const folder = recordFolder(build, project);
  const names = statIfPresent(statSync, folder)?.isDirectory() ? readdirSync(folder) : [];
  const places = placesOf(build);
  const records = new Map(
    names.filter((name) => /^[\da-f]+$/.test(name)).map((name) => [name, readRecord(join(folder, name), places)]),
  );
  const remains = remainsIn(build, project)
    .filter((each) => (keyName ?? each.keyName) === each.keyName && !records.get(hashText(each.id)))
    .flatMap(({ outputs }) => outputs());
  const recorded = [...records.values()]
    .flatMap((record) => (record && (project.isRoot || record.project === project.id) ? record : []))
    .filter((record) => keyName === undefined || record.key.endsWith(`/${keyName}`))
    .flatMap(({ outputs, files }) => {
      const adopted = adoptedAmong(outputs, files, places);
      return outputs.filter(({ file }) => !adopted.has(file));
    });
  return [...recorded, ...remains];
}

/** See `recordedOutputs`. */
export function outputsRecordedFor(build: Build, project: Project, keyName?: string): string[] {
  return [...new Set(outputsOf(build, project, keyName).map(({ file }) => file.path))].sort();
}

/** See `rescueOutputs`. */
export function rescueAmong(paths: readonly string[], state: State, project: Project): void {
  const doomed = new Set(paths);
  const places = placesOf(state.build);
  const outputs = outputsOf(state.build, project).filter(({ file }) => doomed.has(file.path));
  // Two tasks may take turns at one path.
  const intact = new Set(outputs.filter((output) => isIntact(output, places)).map(({ file }) => file));
  const others = outputs.filter(({ file }) => !intact.has(file));
  reportRescued([...new Set(rescueEdited(others, state))], state);
}
