import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { completeLine, inputKey, isBuildError, isGlob, parseJson, parsers, project, quoteWord } from 'tsbt';
import { readKeyText, resolveLine, splitWords, type Parser } from 'tsbt';
import { describe, expect, test } from 'vitest';
import { readArguments } from '../../core/command/arguments.ts';
import { readDeclarative } from '../../core/load/declarative.ts';
import { parseSize } from '../../plugins/cache/store/size.ts';
import { ControlPlugin } from '../../plugins/control/index.ts';
import { CrossPlugin } from '../../plugins/cross/index.ts';
import { parseSelector } from '../../plugins/filter/selector.ts';
import { parseEnvFile } from '../../plugins/fork/env-file.ts';
import { GraphPlugin } from '../../plugins/graph/index.ts';
import { InspectPlugin } from '../../plugins/inspect/index.ts';
import { findPin, readRelease } from '../../plugins/launcher/pin.cts';
import { parseArguments } from '../../plugins/new/arguments.ts';
import { parseProperties } from '../../plugins/new/giter8/properties.ts';
import { render } from '../../plugins/new/giter8/renderer.ts';
import { problemsIn } from '../../plugins/progress/github-actions.ts';
import { parseScript } from '../../plugins/scripted/script.ts';
import { splitAssignment, takeCode } from '../../plugins/session/code-line.ts';
import { SessionPlugin } from '../../plugins/session/index.ts';
import { dependenciesIn } from '../../plugins/single-file/header.ts';
import { buildScriptOf } from '../../plugins/typescript/config/build-script.ts';
import { WatchPlugin } from '../../plugins/watch/index.ts';
import { parseYaml } from '../../plugins/workspace/yaml.ts';
import { readFanOut } from '../../toolkit/script/fan-out.ts';
import { leavesOf, stepsOf, usualRules } from '../../toolkit/script/steps.ts';
import { parseScript as readShellLine } from '../../toolkit/script/syntax.ts';
import { parsePlainYaml } from '../../toolkit/package-managers/plain-yaml.ts';
import { parseNpmrc } from '../../toolkit/package-managers/sources.ts';
import { memoryBuild, properties } from '../kernel/memory-build.ts';

const greet = inputKey('greet', '');
const { state } = await memoryBuild(
  { default: project('/no-such-folder/root').settings(greet.from({ who: parsers.words('<who>') }, () => {})) },
  { plugins: [ControlPlugin, CrossPlugin, GraphPlugin, InspectPlugin, SessionPlugin, WatchPlugin] },
);
const file = '/file';

function readScripts(text: string) {
  const manifest = { scripts: { build: text, test: text, a: 'npm run build && npm run a', 'a:b': 'tsc' } };
  const own = { manifest, directory: '/', aggregates: [], hasDependency: () => false };
  return [buildScriptOf(own), stepsOf(manifest.scripts, 'test', usualRules), readFanOut(text.split(' '))];
}

function readLine(line: string) {
  const resolved = resolveLine(state, line);
  return resolved?.command.parser(state).parse(line.slice(resolved.offset));
}

interface Subject {
  read(text: string): unknown;
  /** The pieces of its syntax, between spaces. Blanks, quotes and the like are added. */
  pieces: string;
  /** A start and a piece to repeat after it, each of which took far too long, or overflowed the stack. */
  traps?: [string, string][];
  /** How long a text of repeats is. A step that is quadratic in the usual length takes minutes. */
  length?: number;
}

const commandPieces =
  'greet name root/ Test/ : :: ; ~ + ++ < all graph inspect set alias = -- --force --concurrency -v 1';
const subjects: Record<string, Subject> = {
  words: { read: splitWords, pieces: '; $' },
  'command lines': { read: readLine, pieces: commandPieces, length: 20_000 },
  completion: {
    read: (line) => completeLine(state, line),
    pieces: commandPieces,
    traps: [
      ['', ';'],
      ['', '~'],
      ['', '+'],
    ],
    length: 20_000,
  },
  arguments: {
    read: (text) => readArguments(state, text.split(' ')),
    pieces: commandPieces,
    traps: [['', '+']],
    length: 20_000,
  },
  'scoped keys': {
    read: (text) => readKeyText(text, state.build.vocabulary),
    pieces: 'root Test test name greet ThisBuild {.} * / : ::',
    length: 20_000,
  },
  'the arguments of new': {
    read: (text) => parseArguments(text.split(' '), []),
    pieces: '-- - = -y --out --tag',
    length: 50_000,
  },
  set: {
    read: (text) => [takeCode(state, text), splitAssignment(text)],
    pieces: 'every := += ++= - ~= = . in .in( ( ) [ { ` / , ;',
    traps: [
      ['(', ' '],
      ["'", "\\'"],
    ],
  },
  filters: { read: parseSelector, pieces: '! ... ^ { } [ ] . / , *' },
  globs: { read: isGlob, pieces: '{ } [ ] , .. ( @', traps: [['', '{,']] },
  sizes: { read: parseSize, pieces: '1 . M i B', traps: [['1', ' ']] },
  'scripted tests': { read: (text) => parseScript(text, file), pieces: '> -> $ -$ exists write sleep 1 ;' },
  'shell lines': { read: readShellLine, pieces: '&& || | ; & $ ( `' },
  'package.json scripts': {
    read: readScripts,
    pieces: 'npm pnpm npx run run-s turbo tsc -b -p -r --filter -- && ; rm cd build test a:* A=1 , { / *',
    length: 2000,
  },
  templates: {
    read: (text) => render({ text, file }, new Map([['a', '\\']]), () => {}),
    pieces: '$ $a$ $if( $if(a)$ $else$ $elseif( $endif$ $! !$ ! ( ) && || .truthy ;format= "json" , \\$',
    traps: [
      ['$if(', '('],
      ['', '$if(a)$'],
    ],
    length: 100_000,
  },
  properties: { read: (text) => parseProperties(text, file), pieces: '= : ! \\u 00e9' },
  'build.properties': {
    read: (text) => readRelease(findPin(`tsbt.version${text}`, '/')?.text ?? '', '/'),
    pieces: '= : 1.2.3 - + v file: file:// https:// / % .tgz',
  },
  '.env': { read: (text) => parseEnvFile(text, file), pieces: '= A= export ` \\"' },
  '.npmrc': {
    read: (text) => parseNpmrc(text, file, {}),
    pieces: '= a= [ ] [] ; ${ ${a- } :- ?',
    traps: [['a=', '${a-']],
  },
  "a script's header": {
    read: (text) => dependenciesIn(text, file),
    pieces: '/*** /* */ * // #! { } "dependencies" : "a" ,',
    traps: [['/*', '*']],
  },
  JSON: {
    read: (text) => parseJson(text, file, { comments: true }),
    pieces: '{ } [ ] "a": , 1 // /* */',
    traps: [['', '[']],
    length: 50_000,
  },
  'plain YAML': { read: parsePlainYaml, pieces: 'a: - : ^1 * @', traps: [['a', ' ']] },
  YAML: { read: (text) => parseYaml(text, file), pieces: 'a: - [ ] { } &a *a <<: , | ? !', length: 2000 },
  'a definition with no code': {
    read: (text) => readDeclarative(file, text, true),
    pieces: 'settings: projects: enablePlugins: name: - [ ] { } &a *a <<: , 1 ~',
    length: 2000,
  },
  "the compiler's messages": {
    read: (message) => problemsIn({ level: 'error', message }),
    pieces: 'a.ts :1 (1,2) : - error TS1: |',
    length: 50_000,
  },
};

/** Throws unless the text gives a value, or an error that says where the mistake is. */
function check({ read }: Subject, text: string) {
  try {
    read(text);
  } catch (error) {
    if (!isBuildError(error)) throw error;
    for (const each of error.errors.length > 0 ? error.errors : [error]) {
      // A command line has no file: the message quotes the word.
      if (each.category === 'usage' && !each.position) continue;
      expect(each.position?.file).toBe(file);
      expect(each.position.line ?? 1).toBeLessThanOrEqual(text.split(/\r\n?|\n/).length);
    }
  }
}

/** A test's own time limit cannot stop a regular expression, and this one can. */
const checkToTheEnd = (subject: Subject, text: string) =>
  runInNewContext('run()', { run: () => check(subject, text) }, { timeout: Number(process.env.PATIENCE ?? 60_000) });

describe.each(Object.entries(subjects))('%s', (_, subject) => {
  const piece = fc.constantFrom(...subject.pieces.split(' '), ...' \t\n\r\\"\'#aé', ' ', '\r\n');
  const some = (maxLength: number) => fc.array(piece, { maxLength, size: 'max' }).map((all) => all.join(''));
  const repeated = (unit: string) => unit.repeat((subject.length ?? 200_000) / unit.length);

  test('any text gives a value or a positioned error', () => {
    const text = fc.oneof({ arbitrary: some(16), weight: 5 }, { arbitrary: fc.string({ unit: 'binary' }), weight: 1 });
    fc.assert(
      fc.property(text, (each) => check(subject, each)),
      properties(200),
    );
  });

  test('so does a long text that repeats itself, in bounded time', () => {
    for (const [start, unit] of subject.traps ?? []) checkToTheEnd(subject, `${start}${repeated(unit)}x*/`);
    const property = fc.property(some(3), some(2).filter(Boolean), some(2), (start, unit, end) =>
      checkToTheEnd(subject, start + repeated(unit) + end),
    );
    fc.assert(property, { ...properties(4), endOnFailure: true });
  });
});

test('any word that is quoted reads back unchanged', () => {
  const word = fc.string({ unit: fc.constantFrom(...'a "\'\\;$\n') });
  fc.assert(
    fc.property(fc.array(word), (words) => void expect(splitWords(words.map(quoteWord).join(' '))).toEqual(words)),
    properties(300),
  );
});

test('any combination of parsers reads a line or says what it expected, and completes within the line', () => {
  const { parser } = fc.letrec<{ parser: Parser<unknown> }>((tie) => ({
    parser: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(
        parsers.word('<w>'),
        parsers.integer('<n>'),
        parsers.flag('-f'),
        parsers.rest('<r>'),
        parsers.nothing,
      ),
      tie('parser').map((inner) => inner.many),
      tie('parser').map((inner) => inner.optional),
      tie('parser').map((inner) => inner.filter((value) => value !== 'a', 'no a')),
      fc.tuple(tie('parser'), tie('parser')).map(([a, b]) => a.or(b)),
      fc.tuple(tie('parser'), tie('parser')).map(([a, b]) => a.flatMap(() => b)),
      fc.array(tie('parser'), { maxLength: 3 }).map((parts) => parsers.sequence(...parts)),
    ),
  }));
  const line = fc.array(fc.constantFrom('a', '1', '-f', ' ', ' ', '"', '\\')).map((all) => all.join(''));
  const property = fc.property(parser, line, (reader, text) => {
    for (const { start } of reader.complete(text)) expect(start).toBeLessThanOrEqual(text.length);
    try {
      reader.parse(text, 'It');
    } catch (error) {
      const [, found = ''] = /^It expects .+?(?:, but found: (.+)|\.)$/.exec(error.message) ?? [0, 'no match'];
      expect([error.category, text.endsWith(found)]).toEqual(['usage', true]);
    }
  });
  fc.assert(property, properties(500));
});

test('scripts that call one another without measure are read as far as a limit, and the rest is left as written', () => {
  const chain = Array.from({ length: 3000 }, (_, at) => [`s${at}`, `npm run s${at + 1} && npm run s${at + 1}`]);
  const scripts = { ...Object.fromEntries(chain), s3000: 'tsc', build: 'npm run s0', test: 'npm run s0' };
  const own = { manifest: { scripts }, directory: '/', aggregates: [], hasDependency: () => false };
  expect(buildScriptOf(own).kind).toBe('other');
  expect(leavesOf(stepsOf(scripts, 'test', usualRules)).length).toBeLessThan(1000);
});
