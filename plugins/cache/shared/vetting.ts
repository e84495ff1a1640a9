import { lstatSync } from 'node:fs';
import { dirname, isAbsolute, resolve, sep } from 'node:path';
import { isInside, relativePath } from 'tsbt';
import { statIfPresent } from '../file/stamp.ts';
import { absent, contentHash } from '../file/tracked-file.ts';
import type { OutputGlobs } from '../output/output-globs.ts';
import { folderState, linkState, type Output } from '../output/output.ts';
import { Territory } from '../output/territory.ts';
import type { Standing } from '../reason/difference.ts';
import { isRecordFile } from '../record/record-file.ts';
import { declaredOutputs } from '../subject.ts';

const modulesFolder = `${sep}node_modules${sep}`;

/** Decides whether a result from another machine may be put in place for one task. */
export class Vetting {
  readonly #standing: Standing;
  readonly #root: string;
  readonly #globs: OutputGlobs;
  readonly #ownFolder: () => string;

  /** @param ownFolder gives the task's `context.directory`, and creates it */
  constructor(standing: Standing, ownFolder: () => string) {
    this.#standing = standing;
    this.#root = standing.survey.places.root;
    this.#globs = declaredOutputs(standing.subject, standing.values, standing.survey.places);
    this.#ownFolder = ownFolder;
  }

  #isInOwnFolder(path: string): boolean {
    return path.includes(`${sep}tasks${sep}`) && isInside(this.#ownFolder(), path);
  }

  #isDeclared(path: string): boolean {
    const { subject, values } = this.#standing;
    // A glob that starts at the project does not reach into its installed packages.
    const isWithin = (base: string): boolean => isInside(base, path) && !isInside(base, subject.project.directory);
    const isReached = !path.includes(modulesFolder, this.#root.length) || this.#globs.bases.some(isWithin);
    return (
      (this.#globs.has(path) && isReached) ||
      subject.options.mayWrite?.(path, values) === true ||
      this.#isInOwnFolder(path)
    );
  }

  #leadsOut({ file, state }: Output): boolean {
    const target = this.#standing.survey.places.localText(state.slice(linkState.length));
    // After a step through another link, `..` leads somewhere that the text does not show.
    const turnsBack = /(?:^|[\\/])\.\.(?:[\\/]|$)/.test(target.replace(/^(?:\.\.?(?:[\\/]|$))*/, ''));
    const end = isAbsolute(target) ? target : resolve(dirname(file.path), target);
    return turnsBack || target === '' || target.includes('\0') || !isInside(this.#root, end);
  }

  /** What is wrong with some outputs wherever they are put, as a clause. */
  faultOf(outputs: readonly Output[]): string | undefined {
    const territory = new Territory(this.#root);
    const show = ({ file }: Output): string => JSON.stringify(relativePath(this.#root, file.path));
    const stray = outputs.find(
      ({ file: { path } }) => !territory.names(path) || isRecordFile(path) || !this.#isDeclared(path),
    );
    if (stray) return `${show(stray)} is not among the task's declared outputs`;
    if (new Set(outputs.map(({ file }) => file)).size < outputs.length) return 'it names a path twice';
    // Some file systems take two spellings for one name.
    const folded = ({ file }: Output): string => file.path.normalize().toLowerCase();
    for (const link of outputs.filter(({ state }) => state.startsWith(linkState))) {
      if (this.#leadsOut(link)) return `the link ${show(link)} leads out of the build`;
      const start = folded(link) + sep;
      const behind = outputs.find((other) => other !== link && (folded(other) + sep).startsWith(start));
      if (behind) return `${show(behind)} would be written through a link`;
    }
    return undefined;
  }

  /** What is wrong with putting some outputs among the files that are here now, as a clause. */
  obstacleTo(outputs: readonly Output[]): string | undefined {
    const folders = new Set(outputs.map(({ file, state }) => (state === folderState ? file.path : dirname(file.path))));
    const missing = new Set<string>();
    for (const folder of folders) {
      if (folder.length <= this.#root.length) continue;
      const stats = statIfPresent(lstatSync, folder);
      if (stats?.isSymbolicLink())
        return `it would be written through the link ${JSON.stringify(relativePath(this.#root, folder))}`;
      if (!stats) missing.add(folder);
      folders.add(dirname(folder));
    }
    // In a new checkout that is nearly all of them.
    for (const { file } of outputs) if (missing.has(dirname(file.path))) file.missing();
    return undefined;
  }

  /** Whether one of the outputs would replace a file that the task has neither written here nor declared. */
  wouldOverwrite(outputs: readonly Output[]): boolean {
    const { last } = this.#standing;
    const differing = outputs.filter(({ file, state }) => {
      const now = file.ownState();
      return now !== absent && contentHash(now) !== undefined && contentHash(now) !== contentHash(state);
    });
    const strangers = differing.filter(({ file }) => !last?.outputFiles.has(file) && !this.#isInOwnFolder(file.path));
    return strangers.some(({ file }) => !this.#globs.has(file.path));
  }
}
