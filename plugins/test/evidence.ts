import { basename, dirname, extname, join, resolve } from 'node:path';
import { foldersUpFrom, isInside } from 'tsbt';
import { hashFile } from '../cache/index.ts';
import type { TestReads } from './framework.ts';
import { nothing, textOf, type Observer, type Question } from './observation.ts';
import { packageLinks } from './project-files.ts';

/** The answers that a verdict rests on. */
export type Answers = Map<Question, string>;

/** Stands for an answer that changed while the work ran, and so equals no other. */
export const unsettled = '?';

/** Variables that differ from one command to the next, and that no verdict should rest on. */
const passingVariables = /^(_|PWD|OLDPWD|SHLVL|INIT_CWD|TSBT_\w+)$/;

/** The environment variables that some code names. Where it hands the environment on whole, any name in capitals counts. */
export function variablesIn(code: string): string[] {
  if (!code.includes('env')) return [];
  const captured = (pattern: RegExp): string[] => [...code.matchAll(pattern)].map((match) => match[1] ?? '');
  const isPassedOn = /\.env\b(?!\??\.\w|(\?\.)?\[['"])|\{[^{}]*\benv\b[^{}]*\}\s*(=|from)/.test(code);
  return [
    ...captured(/\benv(?:\??\.|(?:\?\.)?\[['"`])([A-Za-z_]\w*)/g),
    ...captured(/\{([^{}]*)\}\s*=\s*[\w.]*\benv\b/g).flatMap((names) => names.match(/[A-Za-z_]\w*/g) ?? []),
    ...(isPassedOn ? captured(/\b([A-Z][A-Z\d_]+)\b/g) : []),
  ].filter((name) => !passingVariables.test(name));
}

/** Whether a module has a build tool read other files for it, which the process that runs it never sees. */
function reachesFurther(file: string, code: string): boolean {
  if (/\.(css|scss|sass|less|styl)$/.test(file)) return /@(import|use|forward)|composes/.test(code);
  return /import\.meta\.glob|\bimport\(\s*`\.[^`]*\$\{|\b(from|import\(|require\()\s*['"]esbuild['"]/.test(code);
}

/** What a module's text says that it depends on. */
interface Scan {
  readonly hash: string;
  readonly variables: readonly string[];
  readonly mocked: readonly string[];
  /** What it imports as it runs. It may well carry on where that is missing, which no trace would show. */
  readonly optional: readonly string[];
  readonly reachesFurther: boolean;
}

const scans = new Map<string, Scan>();

function scan(file: string, hash: string): Scan {
  let known = scans.get(file);
  if (known?.hash === hash) return known;
  const code = textOf(file);
  const mocked = [...code.matchAll(/\.mock\(\s*(?:import\()?['"](\.[^'"]*)['"]/g)].map(([, specifier = '']) =>
    resolve(dirname(file), specifier),
  );
  const optional = [...code.matchAll(/\b(?:import|require)\(\s*(?:\/\*.*?\*\/\s*)?['"](\.\.?\/[^'"?]*)/g)].map(
    ([, specifier = '']) => resolve(dirname(file), specifier),
  );
  known = { hash, variables: variablesIn(code), mocked, optional, reachesFurther: reachesFurther(file, code) };
  // An edit since the hash was taken would leave this scan under the wrong hash.
  if (hashFile(file) === hash) scans.set(file, known);
  return known;
}

/** Turns what finished work read into answers. Make one after the work has ended. */
export class Evidence {
  readonly #observer: Observer;
  readonly #since: number;
  readonly #ofModules = new Map<string, readonly Question[]>();
  readonly #projectFolders = new Map<string, string | undefined>();
  readonly #chains = new Map<string, readonly string[]>();
  readonly #packageLinks = new Map<string, Map<string, readonly string[]>>();
  readonly #ofFolders = new Map<string, readonly Question[]>();

  /** `since` is when the work began. */
  constructor(observer: Observer, since: number) {
    this.#observer = observer;
    this.#since = since;
  }

  /** The answers behind some reads of the project in `directory`. */
  answersFor(reads: readonly TestReads[], directory: string): Answers {
    const observer = this.#observer;
    const answers: Answers = new Map();
    const add = (question: Question, wasThere?: boolean): void => {
      const answer = observer.answer(question);
      const isSettled = wasThere !== (answer === nothing) && !observer.changedSince(question, this.#since);
      if (!isSettled || !answers.has(question)) answers.set(question, isSettled ? answer : unsettled);
    };
    const implied = new Set<Question>();
    for (const each of reads) {
      const { modules = [], files = [], installed = [], absent = [], listed = [], projects = [], isIncomplete } = each;
      for (const path of [...modules, ...files, ...installed]) add(observer.about('path', path), true);
      for (const path of absent) add(observer.about('path', path), false);
      for (const path of listed) add(observer.about('list', path), true);
      for (const path of modules) for (const question of this.#behindModule(path)) implied.add(question);
      for (const path of isIncomplete ? [directory, ...projects] : projects)
        for (const question of observer.treesOf(path)) implied.add(question);
    }
    for (const question of [
      ...implied,
      ...this.#throughLinks(reads, directory),
      ...this.#throughPackages(reads, directory),
    ])
      add(question);
    return answers;
  }

  /** A module is known by its real path, but a link by which it was imported may come to lead elsewhere. */
  #throughLinks(reads: readonly TestReads[], directory: string): Question[] {
    const observer = this.#observer;
    const modules = reads.flatMap((each) => each.modules ?? []);
    const folders = new Set([directory, ...modules.map((file) => this.#projectFolderOf(dirname(file)) ?? directory)]);
    return [...folders]
      .flatMap((folder) => observer.linksIn(folder))
      .flatMap(([link, real]) =>
        modules.filter((file) => isInside(real, file)).map((file) => link + file.slice(real.length)),
      )
      .map((path) => observer.about('path', path));
  }

  /** Likewise for a link in `node_modules`, which can be pointed elsewhere with no change to any manifest. */
  #throughPackages(reads: readonly TestReads[], directory: string): Question[] {
    const byFolder = new Map<string, string[]>();
    for (const file of new Set(reads.flatMap((each) => each.modules ?? []))) {
      const folder = this.#projectFolderOf(dirname(file)) ?? dirname(file);
      if (!byFolder.get(folder)?.push(file)) byFolder.set(folder, [file]);
    }
    const importers = new Set([directory, ...byFolder.keys()].flatMap((folder) => this.#foldersAbove(folder)));
    const paths = [...importers].flatMap((importer) => {
      const names = this.#packageLinksIn(importer);
      if (names.size === 0) return [];
      return [...byFolder.values()].flat().flatMap((file) =>
        this.#foldersAround(dirname(file)).flatMap((real) =>
          // A project's own files are not reached through the link that a workspace has for it.
          (real === directory ? [] : (names.get(real) ?? [])).flatMap((name) => [
            join(importer, 'node_modules', name) + file.slice(real.length),
            join(importer, 'node_modules', name, 'package.json'),
            // A link nearer to the tests would come first.
            join(directory, 'node_modules', name, 'package.json'),
          ]),
        ),
      );
    });
    return [...new Set(paths)].map((path) => this.#observer.about('path', path));
  }

  #foldersAround(folder: string): readonly string[] {
    const folders = this.#chains.get(folder) ?? foldersUpFrom(folder);
    this.#chains.set(folder, folders);
    return folders;
  }

  #foldersAbove(folder: string): string[] {
    const { root } = this.#observer.build;
    return this.#foldersAround(folder).filter((each) => each.length >= root.length && each.startsWith(root));
  }

  /** By real folder, the names under which a folder's `node_modules` links to it. */
  #packageLinksIn(folder: string): ReadonlyMap<string, readonly string[]> {
    let names = this.#packageLinks.get(folder);
    if (names) return names;
    this.#packageLinks.set(folder, (names = new Map()));
    for (const [name, real] of packageLinks(folder)) names.set(real, [...(names.get(real) ?? []), name]);
    return names;
  }

  #projectFolderOf(folder: string): string | undefined {
    if (!this.#projectFolders.has(folder))
      this.#projectFolders.set(folder, this.#observer.build.projectAt(folder)?.directory);
    return this.#projectFolders.get(folder);
  }

  /** What decides that an import means this file, how the file is compiled, and what it does. */
  #behindModule(file: string): readonly Question[] {
    const observer = this.#observer;
    let questions = this.#ofModules.get(file);
    if (questions) return questions;
    const { variables, mocked, optional, reachesFurther } = scan(file, observer.answer(observer.about('path', file)));
    const stem = basename(file, extname(file));
    questions = [
      observer.about('stem', join(dirname(file), stem)),
      ...(stem === 'index' ? [observer.about('stem', dirname(file))] : []),
      // A hand-written mock there would replace an automatic one.
      ...mocked.map((path) => observer.about('list', join(dirname(path), '__mocks__'))),
      ...optional.map((path) => observer.about('stem', path.replace(/\.([cm]?[jt]sx?|json)$/, ''))),
      ...this.#behindFolder(dirname(file)),
      ...variables.map((name): Question => `env:${name}`),
      ...(reachesFurther ? observer.treesOf(file) : []),
    ].filter((question) => !/^stem:(\.\.|$)/.test(question));
    this.#ofModules.set(file, questions);
    return questions;
  }

  /** The manifests and `tsconfig` files at and above a folder, with those that they extend or refer to. */
  #behindFolder(folder: string): readonly Question[] {
    const observer = this.#observer;
    let questions = this.#ofFolders.get(folder);
    if (questions) return questions;
    const folders = foldersUpFrom(folder).filter((each) => isInside(observer.build.root, each));
    const files = new Set(folders.flatMap((each) => [join(each, 'package.json'), join(each, 'tsconfig.json')]));
    for (const file of files) {
      if (basename(file) === 'package.json' || observer.answer(observer.about('path', file)) === nothing) continue;
      for (const [, value = ''] of textOf(file).matchAll(/"(?:extends|path)"\s*:\s*("[^"]*"|\[[^\]]*\])/g)) {
        for (const [, name = ''] of value.matchAll(/"([^"]*)"/g))
          for (const each of this.#configsAt(file, name)) files.add(each);
      }
    }
    questions = [...files].map((file) => observer.about('path', file));
    this.#ofFolders.set(folder, questions);
    return questions;
  }

  /** Where a `tsconfig` may lie that another names by a path, or as a file of a member. */
  #configsAt(from: string, name: string): string[] {
    const [, packageName = '', rest = ''] = /^((?:@[^/]+\/)?[^/]+)\/?(.*)$/.exec(name) ?? [];
    const member = name.startsWith('.') ? undefined : this.#observer.build.findProject(packageName);
    if (!member && !name.startsWith('.')) return [];
    const path = member ? join(member.directory, rest || 'tsconfig.json') : resolve(dirname(from), name);
    return [path.endsWith('.json') ? path : `${path}.json`];
  }
}
