import { UsageError } from '../error/build-error.ts';
import { likelyMeant } from '../graph/graph-errors.ts';
import type { Node, ScopedKey } from '../graph/node.ts';
import { aggregate } from '../key/kernel-keys.ts';
import { readKeyText, type KeyText, type KeyTextProblem } from '../key/key-text.ts';
import { expect, Parser } from '../parser/parser.ts';
import { parsers } from '../parser/parsers.ts';
import type { Project } from '../project/project.ts';
import { withAggregates } from '../project/relations.ts';
import { Compile, Test } from '../scope/configuration.ts';
import { showKey } from '../scope/scope.ts';
import type { State } from './state.ts';

/** A scoped key that a command has asked for, and the node that provides it. */
export interface Target extends ScopedKey {
  /** The key in the scope in which it was asked for, as shown. */
  readonly label: string;
  readonly node: Node;
}

/** Which projects a typed key is about. */
export interface TargetOptions {
  /** Also those that the project aggregates. The default is `true`. */
  readonly aggregate?: boolean;
}

/** The key in one project. With no configuration given, the first that defines it: none, `Compile`, `Test`, the rest. */
function targetIn({ build }: State, project: string, { key, configuration: given, task }: KeyText): Target | undefined {
  const own = build.findProject(project)?.configurations ?? build.vocabulary.configurations;
  const named = (name: string): typeof own => own.filter((each) => each.name === name);
  const candidates =
    given === undefined
      ? [undefined, ...named(Compile.name), ...named(Test.name), ...own]
      : given === null
        ? [undefined]
        : [named(given.name)[0] ?? given];
  for (const configuration of candidates) {
    const scope = { project, configuration, task };
    const node = build.graph.find(scope, key);
    // `it:test` must not run the unit tests of a project that has no such configuration, although it would delegate there.
    const isForeign = given && key.kind !== 'setting' && named(given.name).length === 0;
    if (isForeign && node?.owner.scope.configuration?.name !== given.name) continue;
    if (node) return { scope, key, node, label: showKey(scope, key) };
  }
  return undefined;
}

function aggregatesFor(state: State, start: Project, text: KeyText): readonly Project[] {
  const { graph, hooks } = state.build;
  const descends = ({ id: project }: Project): boolean => {
    const configuration = text.configuration ?? targetIn(state, project, text)?.scope.configuration;
    return graph.find({ project, configuration, task: text.key }, aggregate.info)?.value !== false;
  };
  return hooks.selectProjects.call(withAggregates(start, descends), state, text);
}

/** The projects that a typed key is about. */
export function projectsFor(state: State, text: KeyText): readonly Project[] {
  const start = state.build.findProject(text.project ?? state.project.id);
  return start ? aggregatesFor(state, start, text) : [];
}

/** Where a typed key is defined. A definition that several projects share is listed once if it is a task. */
export function findTargets(state: State, text: KeyText, options: TargetOptions = {}): Target[] {
  const id = text.project ?? state.project.id;
  const start = options.aggregate === false ? undefined : state.build.findProject(id);
  const ids = start ? aggregatesFor(state, start, text).map((project) => project.id) : [id];
  const targets = ids.flatMap((project) => targetIn(state, project, text) ?? []);
  const firsts = new Map(targets.toReversed().map((target) => [target.node, target]));
  return text.key.kind === 'setting' ? targets : targets.filter((target) => firsts.get(target.node) === target);
}

/** The error for a key that is known, but has no targets. */
export function undefinedKey(state: State, text: KeyText): UsageError {
  const { build, host } = state;
  const { key, task } = text;
  const scope = { project: text.project ?? state.project.id, configuration: text.configuration ?? undefined, task };
  const project = build.findProject(scope.project) ?? state.project;
  if (targetIn(state, scope.project, text) || withAggregates(project).some(({ id }) => targetIn(state, id, text))) {
    const selected = build.hooks.selectProjects.call(withAggregates(project), state, text);
    if (selected.length !== withAggregates(project).length)
      return new UsageError(`${key.name} is not defined in any of the selected projects.`, {
        hint: `Selected: ${selected.map(({ id }) => id).join(', ') || 'none'}.`,
      });
  }
  const hints = [
    build.explainAbsence(key.name, project, host.cwd),
    build.graph.entries.of(key).length > 0 && likelyMeant(build.graph.entries, { scope, key }),
  ];
  return new UsageError(`${showKey(scope, key)} is not defined.`, { hint: hints.filter(Boolean).join('\n') });
}

/** What a partly typed scoped key could go on to: keys, and scopes with their `/`. */
export function keySuggestions(state: State, prefix: string): string[] {
  const { build } = state;
  const { projects, keys } = build.vocabulary.names();
  const start = prefix.slice(0, Math.max(prefix.lastIndexOf('/'), prefix.lastIndexOf(':')) + 1);
  const isDefined = (name: string): boolean => {
    const text = readKeyText(start + name, build.vocabulary);
    return 'key' in text && findTargets(state, text).length > 0;
  };
  const scopes = [...projects, 'ThisBuild', 'Global'].map((id) => `${id}/`);
  if (start === '' || scopes.includes(start))
    scopes.push(...build.vocabulary.configurations.map(({ name }) => `${start}${name}/`));
  const defined = keys.filter((name) => (start + name).startsWith(prefix) && isDefined(name));
  return [
    ...defined.map((name) => start + name),
    ...scopes.filter((scope) => scope !== prefix && scope.startsWith(prefix)),
  ];
}

/** Fails a parser. A line that is being run gets the error at once, since nothing else would explain it as well. */
function refuse<T>(error: () => UsageError): Parser<T> {
  return new Parser('', (reading, offset) => {
    if (reading.completions) return expect(reading, offset, '<key>');
    throw error();
  });
}

function keyWord(state: State): Parser<string> {
  return parsers.word('<key>', { suggestions: (prefix) => keySuggestions(state, prefix) });
}

function unknownKey({ build, project, host }: State, { problem, hint, unknownKey }: KeyTextProblem): UsageError {
  return new UsageError(problem, { hint: (unknownKey && build.explainAbsence(unknownKey, project, host.cwd)) ?? hint });
}

/** Reads a scoped key, whether or not it is defined in that scope. */
export function keyParser(state: State): Parser<KeyText> {
  const parser = keyWord(state).flatMap((typed) => {
    const text = readKeyText(typed, state.build.vocabulary);
    return 'key' in text ? parsers.succeed(text) : refuse<KeyText>(() => unknownKey(state, text));
  });
  return new Parser('<key>', parser.step);
}

/** Reads a scoped key or a script's name, with no arguments, and gives where it is defined. An input task is not yet ready to run. */
export function definedKeyParser(state: State, options: TargetOptions = {}): Parser<Target[]> {
  const { vocabulary, hooks } = state.build;
  const parser = keyWord(state).flatMap((typed) => {
    const text = readKeyText(typed, vocabulary);
    const ofKey = 'key' in text ? findTargets(state, text, options) : [];
    const resolved = ofKey.length > 0 ? [] : (hooks.resolveCommand.call(typed, state)?.options.targets?.(state) ?? []);
    const targets = [...ofKey, ...(options.aggregate === false ? resolved.slice(0, 1) : resolved)];
    if (targets.length > 0) return parsers.succeed(targets);
    return refuse<Target[]>(() => ('key' in text ? undefinedKey(state, text) : unknownKey(state, text)));
  });
  return new Parser('<key>', parser.step);
}

/** Reads the arguments of some targets. If they are input tasks, each reads the same text with its own parser. */
export function argumentsParser({ build }: State, targets: readonly Target[]): Parser<Target[]> {
  const readers = targets.map(({ node }) => build.graph.parserOf(node));
  return new Parser(readers[0]?.usage ?? '', (reading, offset) => {
    const reads = readers.map((reader) => reader.step(reading, offset));
    const value = targets.flatMap((target, index) => (reads[index] ? { ...target, node: reads[index].value } : []));
    const end = reads.reduce((least, read) => Math.min(least, read?.offset ?? least), reading.line.length);
    return value.length === targets.length ? { value, offset: targets.length > 0 ? end : offset } : undefined;
  });
}

/** Reads a scoped key and any arguments of it, and gives what is to be run or shown. */
export function targetsParser(state: State, options: TargetOptions = {}): Parser<Target[]> {
  const parser = definedKeyParser(state, options).flatMap((targets) => argumentsParser(state, targets));
  return new Parser('<key> [<argument> ...]', parser.step);
}
