// What a configuration names is used by all the projects that it holds for. The only exceptions are those known to be safe.
import { statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { globMatcher, isInside, readText, relativePath, ThisBuild, type Build, type Project, type State } from 'tsbt';
import { reachedFrom } from '../../toolkit/script/calls.ts';
import { parseScript, wordsOf } from '../../toolkit/script/syntax.ts';
import { applyAlias, signOf } from './aliases.ts';
import { readConfigTexts, type Alias, type ConfigTexts, type Text } from './config-texts.ts';
import { unsharedFiles } from './keys.ts';
import { Mentions } from './mentions.ts';
import { everything, type Reach, type Thing } from './reach.ts';
import type { References } from './references.ts';
import { isTsconfig } from './tsconfigs.ts';

/** Tools look for such files in a project's folder, and in those above it. */
const isConfiguration = (file: string): boolean => /^\.|\.(conf|config|workspace|projects)\./.test(basename(file));

/** Files and fields of tools that work on commits, releases or the whole repository, and never within a project's task. */
const unrelated =
  /^\.?(git|editorconfig|mailmap|all-contributors|commitlint|cz|lint-?staged|lefthook|husky|release|versionrc|renovate|syncpack|knip|cspell|codecov|travis)|ignore$/;

/** Options that only choose which files a tool goes through, or give something a name. No project loads their values. */
const choosing =
  /^(projects?|workspaces?|roots?|rootDir|dir|files|(in|ex)clude\w*|\w*[iI]gnore\w*|test(Match|Regex)|collectCoverageFrom|(displayN|n)ame|(noE|e)xternal)$/;

/** Whether a text may name something that is loaded. A plugin's options can mean anything, but for its filters. */
const isLoaded = ({ option, isOfPlugin }: Text): boolean =>
  !(isOfPlugin ? /^(name|projects|(in|ex)clude|ignores?)$/ : choosing).test(option);

/** The fields of a manifest that describe its own package, or that are read for their structure. */
const ownFields =
  /^(version|description|keywords|author|contributors|license|repository|homepage|bugs|scripts|main|module|types|exports|bin|publishConfig|nx|\w*[dD]ependencies\w*)$/;

/** A file's texts. Of one that is neither code nor JSON, they are the words that could be paths. */
function textsOf(file: string): ConfigTexts {
  const text = statSync(file, { throwIfNoEntry: false })?.isFile() ? readText(file) : '';
  const option = /\.(workspace|projects)\./.test(basename(file)) ? 'projects' : '';
  const words = (): string[] => text.match(/[^\s=,:;'"`]*\/[^\s=,:;'"`]*/g) ?? [];
  return (
    readConfigTexts(text, /\.[cm]?[jt]s$/.test(file), option) ?? {
      texts: words().map((value) => ({ value, option: '' })),
      aliases: [],
      imports: [],
    }
  );
}

/** An alias that counts only for those who use it. */
interface SharedAlias {
  readonly alias: Alias;
  readonly sign: string;
  readonly folder: string;
}

/** Notes what projects use through configuration files, manifests' fields and the words of scripts. */
export class Configurations {
  /** The files outside the members that have been read, each with what led to it. */
  readonly #followed = new Map<string, Set<Thing>>();
  readonly #shared = new Set<string>();
  readonly #build: Build;
  readonly #reach: Reach;
  readonly #references: References;
  readonly #mentions: Mentions;
  readonly #changed: readonly string[];
  readonly #aliases: SharedAlias[] = [];
  /** Texts that an alias may apply to, with their users. */
  readonly #specifiers: [Thing, string][] = [];

  constructor(build: Build, reach: Reach, references: References, changed: readonly string[]) {
    this.#build = build;
    this.#reach = reach;
    this.#references = references;
    this.#mentions = new Mentions(build, reach, references);
    this.#changed = changed;
  }

  /** Reads the configurations among the repository's files, and those of the projects' manifests. */
  noteAll(files: readonly string[], state: State): void {
    const { root, projects } = this.#build;
    const isUnshared = globMatcher(state.get(unsharedFiles.in(ThisBuild)));
    for (const file of files.filter((each) => isConfiguration(each) && !unrelated.test(basename(each)))) {
      const [folder, member] = [dirname(file), this.#reach.memberAt(file)];
      if (member) this.#note(member, file, textsOf(file));
      // It holds for a member inside that one too.
      const below =
        member && folder !== member.directory ? [] : projects.filter(({ directory }) => isInside(folder, directory));
      if (below.length === 0 || isUnshared(relativePath(root, file))) continue;
      for (const user of isInside(folder, root) ? [everything as Thing] : below) this.#reach.use(user, member ?? file);
      if (!member) this.#shared.add(file);
      this.#follow(file, everything);
    }
    for (const project of projects) this.#manifest(project);
  }

  /**
   * Whether a file serves only as shared configuration, and so needs no search of its text. The files that a member's
   * own configuration chooses are used by that member, so what it imports is searched like any other file.
   */
  isShared(file: string): boolean {
    if (this.#shared.has(file)) return true;
    const users = new Set<Thing>(this.#followed.get(file));
    for (const user of users) {
      if (typeof user === 'object') return false;
      if (typeof user === 'string' && !this.#shared.has(user))
        for (const each of this.#followed.get(user) ?? []) users.add(each);
    }
    return users.size > 0;
  }

  #follow(file: string, from: Thing): void {
    const name = basename(file);
    if (this.#reach.memberAt(file) || name === 'package.json' || isTsconfig(file) || unrelated.test(name)) return;
    const known = this.#followed.get(file);
    this.#followed.set(file, (known ?? new Set<Thing>()).add(from));
    if (!known) this.#note(file, file, textsOf(file));
  }

  #note(user: Thing, file: string, { texts, aliases, imports }: ConfigTexts): void {
    const folder = dirname(file);
    // The folders in a build definition are its projects, and what its settings hold is known from their values.
    const wanted = basename(file).startsWith('tsbt.config.') ? 'files' : 'any';
    for (const specifier of imports) {
      this.#specifiers.push([user, specifier]);
      if (!specifier.startsWith('.')) continue;
      this.#references.path(user, folder, specifier);
      for (const each of this.#mentions.filesAt(resolve(folder, specifier))) this.#follow(each, user);
    }
    for (const { value, isArgument } of texts.filter(isLoaded)) {
      const named = this.#mentions.note(user, folder, value, wanted);
      for (const each of named) if (/config|preset|^\./i.test(basename(each))) this.#follow(each, user);
      this.#specifiers.push([user, value]);
      if (!isArgument || wanted === 'files' || !/^(\.\/)?\*.*\//.test(value)) continue;
      const matches = globMatcher([value]);
      for (const each of this.#changed)
        if (matches(relativePath(folder, each))) this.#reach.use(user, this.#reach.thingAt(each));
    }
    for (const alias of aliases) {
      const sign = this.#reach.memberAt(file) ? undefined : signOf(alias, this.#build);
      if (sign !== undefined) this.#aliases.push({ alias, sign, folder });
      else for (const target of alias.targets) this.#mentions.note(user, folder, target);
    }
  }

  #manifest(project: Project): void {
    const { manifest = {}, directory, isRoot } = project;
    const user = isRoot ? everything : project;
    const fields = Object.entries(manifest).filter(
      ([name]) => !ownFields.test(name) && !unrelated.test(name) && !choosing.test(name),
    );
    const texts = readConfigTexts(JSON.stringify(Object.fromEntries(fields)), false);
    if (texts) this.#note(user, join(directory, 'package.json'), texts);
    const scripts = project.manifest?.scripts ?? {};
    const note = (word: string, wanted: 'any' | 'files'): void => {
      for (const file of this.#mentions.note(user, directory, ` ${word}`, wanted)) this.#follow(file, user);
    };
    for (const command of Object.values(scripts).flatMap((script) => parseScript(script).commands)) {
      // The root's scripts run whenever anything has changed, but their variables are handed on to the members'.
      for (const word of wordsOf(
        isRoot ? { ...command, words: command.words.filter(({ value }) => /^[A-Z_]+=/.test(value)) } : command,
      ))
        note(word, 'any');
    }
    // The members' tests may run under the options of the root's.
    for (const { words } of isRoot ? reachedFrom(scripts, 'test') : []) {
      const isFramework = words.some((word) => /\b(jest|vitest)\b|^--test$/.test(word));
      let option: string | undefined;
      for (const word of words) {
        option = /^--?([\w.-]+)/.exec(word)?.[1] ?? option;
        if (option !== undefined && !choosing.test(option) && option !== 'test')
          note(word, isFramework ? 'any' : 'files');
      }
    }
  }

  /**
   * Notes the uses of the shared aliases.
   * @param search gives the matches of some extended regular expressions, by file
   */
  noteAliases(search: (patterns: readonly string[]) => ReadonlyMap<string, ReadonlySet<string>>): void {
    if (this.#aliases.length === 0) return;
    const signs = new Set(this.#aliases.map(({ sign }) => sign.replace(/[$()*+.?[\\^{|]/g, '\\$&')));
    const found = [...search([`['"\`(](${[...signs].join('|')})[^'"\`)[:space:]]*`])]
      .filter(([file]) => !this.#followed.has(file) && basename(file) !== 'package.json')
      .flatMap(([file, matches]) =>
        [...matches].map((match): [Thing, string] => [this.#reach.thingAt(file), match.slice(1)]),
      );
    const byUser = new Map<Thing, Set<string>>();
    for (const [user, specifier] of [...found, ...this.#specifiers])
      byUser.set(user, (byUser.get(user) ?? new Set<string>()).add(specifier));
    for (const [user, specifiers] of byUser) {
      for (const { alias, sign, folder } of this.#aliases) {
        const mapped = [...specifiers]
          .filter((each) => each.startsWith(sign))
          .flatMap((each) => applyAlias(alias, each));
        for (const target of mapped) this.#mentions.note(user, folder, target);
      }
    }
  }
}
