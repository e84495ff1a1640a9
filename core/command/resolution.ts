import { UsageError } from '../error/build-error.ts';
import { didYouMean } from '../error/suggestion.ts';
import { Options } from '../host/options.ts';
import { commands } from '../key/kernel-keys.ts';
import { readKeyText, type KeyText } from '../key/key-text.ts';
import { Parser, type Completion } from '../parser/parser.ts';
import { parsers } from '../parser/parsers.ts';
import { readWord, splitAtSemicolon } from '../parser/words.ts';
import { command, type Command } from './command.ts';
import type { State } from './state.ts';
import { argumentsParser, findTargets, keySuggestions, projectsFor, undefinedKey, type Target } from './targets.ts';
import { taskOptionsParser } from './task-options.ts';
import { showValues } from './value-text.ts';

/** The commands at a state's prompt, by name and alias. A later one shadows an earlier one, and a user's a built-in. */
export function commandsOf(state: State): Map<string, Command> {
  const { graph, vocabulary } = state.build;
  const listed = ['Global', 'ThisBuild', state.project.id].flatMap(
    (project) => (graph.find({ project }, commands.info)?.value ?? []) as readonly Command[],
  );
  const isUsersKey = (name: string): boolean => {
    const key = vocabulary.findKey(name);
    return key !== undefined && !key.builtIn && graph.entries.of(key).length > 0;
  };
  const byName = new Map<string, Command>();
  for (const each of [...listed, ...state.commands]) {
    if (state.hiddenCommands.includes(each)) continue;
    for (const name of [each.name, ...(each.options.aliases ?? [])]) {
      const isShadowed =
        each.builtIn && !state.commands.includes(each) && (byName.get(name)?.builtIn === false || isUsersKey(name));
      if (!isShadowed) byName.set(name, each);
    }
  }
  return byName;
}

/** Running a task, or showing a setting, as a command. */
function keyCommand(state: State, word: string, { key }: KeyText, targets: readonly Target[]): Command {
  const own = argumentsParser(state, targets);
  const parser = new Parser(own.usage, parsers.sequence(own, taskOptionsParser(state, key)).step);
  return command(word, key.description, parser, async (state, [targets, given]) => {
    const options = new Options([...state.options.entries, ...given]);
    const values = await (given.length > 0 ? state.with({ options }) : state).runNodes(targets.map(({ node }) => node));
    if (key.kind === 'setting') state.print(showValues(targets, values, state.host.cwd));
  });
}

/** What a task's name stands for in the projects that lack the key, such as a script of that name. */
function namesakes(state: State, text: KeyText, targets: readonly Target[]): Target[] {
  const { key, configuration, task } = text;
  if (key.kind !== 'task' || configuration !== undefined || task !== undefined) return [];
  const having = new Set(targets.map(({ scope }) => scope.project));
  // To a root, the name of a built-in key such as `package` may well mean something else.
  const lacking = projectsFor(state, text).filter(
    (each) => !having.has(each.id) && !(key.builtIn && each.aggregates.length > 0),
  );
  return lacking.flatMap((project) => {
    const there = state.with({ project });
    const found = state.build.hooks.resolveCommand.call(key.name, there)?.options.targets?.(there) ?? [];
    // A script that sees to the members would do the others' work again.
    const isAlone = project.aggregates.length === 0 || found.some(({ scope }) => scope.project !== project.id);
    return isAlone ? found.filter(({ scope }) => scope.project === project.id) : [];
  });
}

/** The command that a line starts with, and the offset of its arguments. */
export interface Resolved {
  readonly command: Command;
  readonly offset: number;
}

/** Tries a line's first word as a command, then as a key, then on the `resolveCommand` hook. */
export function resolveLine(state: State, line: string): Resolved | undefined {
  const { build } = state;
  const { text: word, start, end } = readWord(line, 0, ';');
  const known = commandsOf(state);
  const named = known.get(word);
  if (named) return { command: named, offset: end };
  const prefixes = [...known].filter(([name, { options }]) => options.prefix && line.startsWith(name, start));
  const [longest] = prefixes.sort(([a], [b]) => b.length - a.length);
  if (longest) return { command: longest[1], offset: start + longest[0].length };
  const text = readKeyText(word, build.vocabulary);
  const targets = 'key' in text ? findTargets(state, text) : [];
  const found =
    'key' in text && targets.length > 0
      ? keyCommand(state, word, text, [...targets, ...namesakes(state, text, targets)])
      : build.hooks.resolveCommand.call(word, state);
  return found ? { command: found, offset: end } : undefined;
}

function otherWords(state: State): string[] {
  return [...commandsOf(state).keys(), ...state.build.hooks.commandNames.call([], state)];
}

/** The error for a line that `resolveLine` makes nothing of. */
export function unknownCommand(state: State, line: string): UsageError {
  const { build, host } = state;
  const { text: word } = readWord(line, 0, ';');
  const text = readKeyText(word, build.vocabulary);
  if ('key' in text) return undefinedKey(state, text);
  const absence = build.explainAbsence(text.unknownKey ?? word, state.project, host.cwd);
  const bare = build.hooks.options
    .call([])
    .find(({ name, valueIsOptional }) => valueIsOptional && state.options.value(name) === '');
  const isValue = bare && `If it is the value of --${bare.name}, write --${bare.name}=${word}.`;
  if (word.includes('/')) return new UsageError(text.problem, { hint: absence ?? text.hint ?? isValue });
  const isProject = build.findProject(word) && `To run a task in that project, write ${word}/<task>.`;
  const near = didYouMean(word, [
    ...otherWords(state),
    ...keySuggestions(state, '').filter((name) => !name.endsWith('/')),
  ]);
  return new UsageError(`There is no command, key or script named ${word}.`, {
    hint: absence ?? isProject ?? ([near, isValue].filter(Boolean).join('\n') || 'See tsbt help, and tsbt tasks.'),
  });
}

/** How deep commands that take a command, such as `~` and `+`, may nest. */
export const deepestPrefix = 100;
/** The parser of such a command calls `completeLine` in turn. */
let completionDepth = 0;

/** What could stand at the end of an unfinished line of commands. */
export function completeLine(state: State, line: string): Completion[] {
  try {
    return completionDepth++ > deepestPrefix ? [] : completeLastCommand(state, line);
  } finally {
    completionDepth--;
  }
}

function completeLastCommand(state: State, whole: string): Completion[] {
  let line = whole;
  let resolved: Resolved | undefined;
  for (let rest: string | undefined = whole; rest !== undefined;) {
    line = rest;
    resolved = resolveLine(state, line);
    [, rest] = resolved?.command.options.wholeLine ? [] : splitAtSemicolon(line);
  }
  const word = readWord(line, 0, ';');
  const from = (offset: number, completions: Completion[]): Completion[] =>
    completions.map((each) => ({ ...each, start: whole.length - line.length + offset + each.start }));
  if (resolved && (resolved.offset < line.length || resolved.command.options.prefix)) {
    return from(resolved.offset, resolved.command.parser(state).complete(line.slice(resolved.offset)));
  }
  if (word.end < line.length) return [];
  const suggestions = (prefix: string): string[] => [...otherWords(state), ...keySuggestions(state, prefix)];
  return from(0, [{ prefix: word.text, start: word.start, label: '<command>', suggestions }]);
}
