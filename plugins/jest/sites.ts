import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, readText, type Environment, type Project } from 'tsbt';
import { hasScript } from '../scripts/index.ts';
import type { TestCommand, TestReads, TestSetup } from '../test/index.ts';
import { readJestCall } from './command.ts';

/** One way of starting Jest: what a command line would say, and where. */
export interface Site {
  readonly directory: string;
  readonly args: readonly string[];
  readonly env: Environment;
  /** The path of Node.js, and its options. */
  readonly node: string;
  readonly nodeOptions: readonly string[];
  /** The folder that tests run in, if it is not the site's. */
  readonly cwd: string | undefined;
  /** Folders to find tests in by their names, whatever the configuration says. */
  readonly widened: readonly string[];
  /** It leaves out the files that an earlier site of the same candidate lists. */
  readonly yields?: boolean;
}

const configNames = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'].map((end) => `jest.config.${end}`);
const configFiles = ({ directory }: Project): string[] => configNames.map((name) => join(directory, name));
const isConfigOption = (word = ''): boolean => /^(-c|--config)(=|$)/.test(word);

/** The text of a project's configuration, if it has one. */
function configOf(project: Project): string | undefined {
  const [file] = configFiles(project).filter(existsSync);
  const field = project.manifest?.['jest'];
  return file === undefined ? (isRecord(field) ? JSON.stringify(field) : undefined) : readText(file);
}

/** What decides which sites a project has: the files that are there, and those that are not. */
export function decidingFiles(project: Project, root: Project): TestReads {
  const all = [project, root].flatMap((each) => [...configFiles(each), join(each.directory, 'package.json')]);
  return { files: all.filter(existsSync), absent: all.filter((file) => !existsSync(file)) };
}

/** The script's arguments and then the build's. Jest takes one configuration, so the build's replaces the script's. */
function joinArguments(ofScript: readonly string[], configured: readonly string[]): string[] {
  const isPart = (word: string, index: number): boolean =>
    isConfigOption(word) || (isConfigOption(ofScript[index - 1]) && !ofScript[index - 1]?.includes('='));
  const replaces = configured.some(isConfigOption);
  return [...ofScript.filter((word, index) => !replaces || !isPart(word, index)), ...configured];
}

/**
 * The ways in which a project's tests may run, likeliest first. The first whose sites find files in the project is the one.
 * @param configured the arguments from `testOptions`
 */
export function candidatesFor(
  project: Project,
  root: Project,
  setup: TestSetup,
  configured: readonly string[],
): Site[][] {
  const { commands, rootCommands, fork, directories, candidates } = setup;
  const siteOf = (directory: string, command?: TestCommand): Site => {
    const call = command && readJestCall(command);
    return {
      directory,
      args: joinArguments(call?.args ?? [], configured),
      env: { ...command?.env, ...fork.env },
      node: fork.node.executable,
      nodeOptions: [...(call?.nodeOptions ?? []), ...fork.nodeOptions],
      cwd: fork.directory,
      widened: [],
    };
  };
  const sitesOf = ({ directory }: Project, from: readonly TestCommand[]): Site[] =>
    from.length > 0 ? from.map((command) => siteOf(directory, command)) : [siteOf(directory)];
  const [own, atRoot] = [sitesOf(project, commands), sitesOf(root, rootCommands)];
  const [config, rootConfig] = [configOf(project), configOf(root)];
  const order = (): Site[][] => {
    if (configured.some(isConfigOption)) return [own];
    const listsProjects = /\bprojects\b["']?\s*[:,}]/.test(rootConfig ?? '');
    // A member's call that adds no option and no configuration to the root's need not run the same files again.
    const isPlain = ({ args, nodeOptions, env }: Site): boolean =>
      (config === undefined || (listsProjects && !config.includes('coverageThreshold'))) &&
      args.length + nodeOptions.length + Object.keys(env).length === 0;
    const others =
      project === root || commands.length === 0 ? [] : own.map((site) => ({ ...site, yields: isPlain(site) }));
    if (rootCommands.length > 0) return [[...atRoot, ...others]];
    if (commands.length > 0) return [own];
    if (setup.isPassedOver) return [];
    // No script says how the project is tested, so the configurations do.
    if (project === root) return config !== undefined || candidates.length > 0 ? [own] : [];
    if (config !== undefined) return listsProjects ? [atRoot, own] : [own];
    if (rootConfig !== undefined) return [atRoot];
    // Most projects that are here only because the root has Jest have no tests, and need not start it.
    return candidates.length > 0 && (project.hasDependency('jest') || !hasScript(root, 'test')) ? [own] : [];
  };
  const found = order();
  // A configuration is usually written for `Test` alone, and need not reach another's folders.
  const widened = found[0]?.slice(0, 1).map((site) => ({ ...site, widened: directories.filter(existsSync) }));
  return directories.length > 0 && widened ? [...found, widened] : found;
}
