import type { Command, Word } from './syntax.ts';

/** Variables by name. */
export type Variables = Readonly<Record<string, string>>;

/** The scripts of one package, by name. */
export type Scripts = Readonly<Record<string, string>>;

/** The program that a command comes to, without what only launches it, such as `npx` or `cross-env`. */
export interface Invocation {
  readonly env: Variables;
  readonly words: readonly Word[];
}

/** The commands of pnpm, Yarn and Bun, which outrank a script or a program of the same name when no `run` is written. */
export const managerCommands = new Set(
  `access add approve-builds audit autoclean bin bugs c cache cat-file cat-index check ci clean config constraints create
  dedupe deploy deprecate dist-tag dlx docs doctor edit env exec explain fetch find-hash generate-lock-entry get global help
  home i import info init install install-test it la licenses link list ll ln login logout ls m multi node npm outdated owner
  pack patch patch-commit patch-remove ping pkg plugin policies prefix profile prune publish rb rebuild recursive remove repo
  restart rm root run run-script s se search self-update server set set-script setup show stage star stars store t tag team
  token tst un uni uninstall unlink unplug unpublish unstar up update upgrade upgrade-interactive v version versions view
  whoami why workspace workspaces xmas`.split(/\s+/),
);

/** How many of the first words only launch the rest. */
function launcherLength([first = '', second = '', third = '']: readonly string[], scripts: Scripts): number {
  const isProgram = (word: string): boolean => /^[\w./]/.test(word);
  if (/^(cross-env|env|npx)$/.test(first)) return isProgram(second) ? 1 : 0;
  if (!/^(pnpm|yarn)$/.test(first)) return 0;
  if (second === 'exec') return isProgram(third) ? 2 : 0;
  const isScript = Object.hasOwn(scripts, second) || /^(test|start)$/.test(second);
  return isProgram(second) && !isScript && !managerCommands.has(second) ? 1 : 0;
}

/** Reads the words of a command, assignments included, in a package that has some scripts. */
export function readInvocation(all: readonly Word[], scripts: Scripts): Invocation {
  const env: Record<string, string> = {};
  let words = all;
  for (let mayAssign = true; words[0];) {
    const values = words.slice(0, 3).map(({ value }) => value);
    const [, name, value = ''] = /^([A-Za-z_]\w*)=(.*)$/s.exec(words[0].value) ?? [];
    // cross-env expands variables by itself, and another path may lead to another program.
    if (name !== undefined && (!mayAssign || name === 'PATH' || value.includes('$'))) break;
    const length = name === undefined ? launcherLength(values, scripts) : 1;
    if (length === 0) break;
    if (name === undefined) mayAssign = values[0]!.endsWith('env');
    else env[name] = value;
    words = words.slice(length);
  }
  const [program, ...args] = words;
  const bare = program?.value.replace(/^(\.\/)?node_modules\/\.bin\//, '');
  return { env, words: bare === undefined ? [] : [{ ...program, value: bare }, ...args] };
}

/** The same for a command of a script. */
export const invocationOf = ({ assignments, words }: Command, scripts: Scripts): Invocation =>
  readInvocation([...assignments, ...words], scripts);

/** The words of an invocation, with nothing expanded. */
export const valuesOf = ({ words }: Pick<Invocation, 'words'>): string[] => words.map(({ value }) => value);
