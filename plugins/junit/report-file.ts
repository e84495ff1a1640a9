import { readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileNameFor, withoutSecrets, writeAtomically, type TaskContext } from 'tsbt';
import type { TestReport, TestStart } from '../test/index.ts';
import { junitXml } from './xml.ts';

function fileOf({ target, configuration: { alias, name } }: TestStart): string {
  return join(target, 'test-reports', `${fileNameFor(alias ?? name.toLowerCase())}.xml`);
}

/** Removes the last report, which must not pass for that of a run that is killed, or that finds no tests. */
export function removeReport(start: TestStart): void {
  rmSync(fileOf(start), { force: true });
}

function endsWith(file: string, text: string): boolean {
  try {
    return readFileSync(file, 'latin1').endsWith(text);
  } catch {
    return false;
  }
}

/** Writes a report, unless the file already holds these results. */
export function writeReport(report: TestReport, { project, state }: TaskContext): void {
  const file = fileOf(report);
  const stamp = `<!-- run ${report.id} -->\n`;
  if (report.tests.length === 0 || (report.isEarlier && endsWith(file, stamp))) return;
  state.build.createTargetFolder(dirname(file));
  const xml = junitXml(report, project, (text) => withoutSecrets(state.invocation, text));
  writeAtomically(file, xml + stamp);
}
