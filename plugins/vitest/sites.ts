import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { foldersUpFrom, isInside, readText, type Environment, type Project } from 'tsbt';
import type { TestCommand, TestSetup } from '../test/index.ts';

/** One way of starting Vitest: what a command line would say, and where. */
export interface Site {
  readonly directory: string;
  readonly args: readonly string[];
  readonly env: Environment;
  /** For the workers: Node.js's options, and the folder to run in if it is not the site's. */
  readonly nodeOptions?: readonly string[];
  readonly cwd?: string;
  /** Whether it may look for a configuration file. One that lies above the build is not the build's. */
  readonly isConfigured: boolean;
  /** It stands in for a Vitest in each of several folders that have no configuration, and so shares their modules. */
  readonly isShared: boolean;
  /** It leaves out the files that an earlier site of the same candidate lists. */
  readonly yields?: boolean;
}

/** Sites that together may be what runs a project's tests. */
export interface Candidate {
  readonly sites: readonly Site[];
  /** Nothing says that this project's tests are Vitest's, so only the files that import it are. */
  readonly needsImport?: boolean;
}

const configName = /^vite(st)?\.config\.[cm]?[jt]s$|^vitest\.(workspace|projects)\.([cm]?[jt]s|json)$/;
/** What else in its root folder changes how Vitest behaves. */
const influentialName = /^(\.env(\..*)?|__mocks__|\.?postcss.*)$/;
/** Options whose value, in the next word, could be taken for a subcommand. */
const namingOption = /^(-t|-r|--(mode|project|dir|root|exclude|test-?[nN]ame-?[pP]attern))$/;
/** Options that mean the same in whichever folder Vitest starts. */
const portableOption =
  /^(-t|-u|--(update|test-?[nN]ame-?[pP]attern|bail|retry|silent|test-?[tT]imeout|reporter(?==\w+$)|globals|no-file-parallelism|pass-?[wW]ith-?[nN]o-?[tT]ests))(=|$)/;

/** A script's arguments, less those that say no more than whether to run once. */
export function argumentsOf(words: readonly string[]): string[] {
  const subcommand = words.findIndex(
    (word, index) => /^(run|watch|dev)$/.test(word) && !namingOption.test(words[index - 1] ?? ''),
  );
  return words.filter(
    (word, index) => index > 0 && index !== subcommand && !/^(--run|-w|--watch(=.*)?|--no-watch)$/.test(word),
  );
}

const namesIn = (directory: string): string[] => (existsSync(directory) ? readdirSync(directory) : []);
const configsIn = (directory: string): string[] =>
  namesIn(directory)
    .filter((name) => configName.test(name))
    .map((name) => join(directory, name));

/** The folders whose contents decide which sites a project has. */
function decidingFolders({ directory, buildRoot }: Project): string[] {
  return foldersUpFrom(directory).filter((folder) => isInside(buildRoot, folder));
}

/** Where a configuration would decide which sites a project has: the files that are there, and those that are not. */
export function decidingFiles(project: Project): { files: string[]; absent: string[] } {
  const names = ['vitest.config', 'vite.config', 'vitest.workspace'].flatMap((stem) =>
    ['ts', 'mts', 'js', 'mjs', 'cts', 'cjs'].map((end) => `${stem}.${end}`),
  );
  const all = [...names, 'vitest.workspace.json', '__mocks__', '.env', '.env.local', '.env.test', '.env.test.local'];
  const found = { files: new Array<string>(), absent: new Array<string>() };
  for (const folder of decidingFolders(project)) {
    const present = namesIn(folder);
    for (const name of all) found[present.includes(name) ? 'files' : 'absent'].push(join(folder, name));
  }
  return found;
}

/** Options that name a path from the project's own folder, so that no other site will do. */
const placingOption = /^(-c|-r|--config|--root|--dir)(=|$)/;

function bareCandidates(
  project: Project,
  { commands, rootCommands, fork }: TestSetup,
  given: readonly string[],
): Candidate[] {
  const { directory, buildRoot: root } = project;
  const rootConfigs = configsIn(root);
  const hasConfig = configsIn(directory).length > 0;
  const inherits = decidingFolders(project).some((folder) => configsIn(folder).length > 0);
  const siteOf = (folder: string, isConfigured: boolean, command?: TestCommand): Site => ({
    directory: folder,
    args: argumentsOf(command?.words ?? []),
    env: command?.env ?? {},
    isConfigured,
    isShared: false,
  });
  const sitesOf = (folder: string, isConfigured: boolean, from: readonly TestCommand[]): Site[] =>
    from.length > 0 ? from.map((command) => siteOf(folder, isConfigured, command)) : [siteOf(folder, isConfigured)];
  const canShare = ({ args, env, isConfigured }: Site): boolean =>
    !isConfigured &&
    fork.directory === undefined &&
    Object.keys(env).length === 0 &&
    args.every((word) => portableOption.test(word)) &&
    given.every((word) => !word.startsWith('-') || portableOption.test(word)) &&
    ![root, directory].flatMap(namesIn).some((name) => influentialName.test(name)) &&
    isInside(root, directory);
  const own = sitesOf(directory, inherits, commands).map((site) =>
    canShare(site) ? { ...site, directory: root, isShared: true } : site,
  );
  if (given.some((word) => placingOption.test(word))) return [{ sites: own }];
  const atRoot = sitesOf(root, rootConfigs.length > 0, rootCommands);
  const listsProjects = rootConfigs.some(
    (file) => !file.includes('.config.') || /\b(projects|workspace)\s*[:,}]/.test(readText(file)),
  );
  if (rootCommands.length > 0) {
    // A member's call that adds no option and no configuration to the root's need not run the same files again.
    const isPlain = ({ args, env }: Site): boolean =>
      (!hasConfig || (listsProjects && !configsIn(directory).some((file) => readText(file).includes('thresholds')))) &&
      Object.keys(env).length === 0 &&
      args.every((word) => !word.startsWith('-') || portableOption.test(word));
    const others =
      project.isRoot || commands.length === 0 ? [] : own.map((site) => ({ ...site, yields: isPlain(site) }));
    return [{ sites: [...atRoot, ...others] }];
  }
  if (commands.length > 0) return [{ sites: own }];
  // No script says how the project is tested, so the configurations do.
  if (rootConfigs.length === 0) return [{ sites: own, needsImport: !inherits && !project.hasDependency('vitest') }];
  if (project.isRoot || !hasConfig) return [{ sites: atRoot }];
  return listsProjects ? [{ sites: atRoot }, { sites: own }] : [{ sites: own }];
}

/**
 * The ways in which a project's tests may run, likeliest first. The first that finds files in the project is the one.
 * @param configured arguments that decide which files there are
 * @param later arguments that are added only to run them
 */
export function candidatesFor(
  project: Project,
  setup: TestSetup,
  configured: readonly string[],
  later: readonly string[] = [],
): Candidate[] {
  if (setup.isPassedOver) return [];
  const { env, nodeOptions, directory: cwd } = setup.fork;
  // Vitest refuses a second configuration, so the build's takes the place of the script's.
  const isReplaced = (word = ''): boolean =>
    /^(-c|--config)(=|$)/.test(word) && configured.some((each) => /^(-c|--config)(=|$)/.test(each));
  const kept = (args: readonly string[]): string[] =>
    args.filter(
      (word, index) => !isReplaced(word) && !(isReplaced(args[index - 1]) && !args[index - 1]?.includes('=')),
    );
  return bareCandidates(project, setup, [...configured, ...later]).map((candidate) => ({
    ...candidate,
    sites: candidate.sites.map((site) => ({
      ...site,
      args: [...kept(site.args), ...configured],
      env: { ...site.env, ...env },
      nodeOptions,
      cwd,
    })),
  }));
}
