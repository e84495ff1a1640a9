import { stripVTControlCharacters } from 'node:util';
import { relativePath, type Project } from 'tsbt';
import type { TestError, TestReport, TestResult } from '../test/index.ts';

/** A test, or a failure outside any test, which JUnit calls an error. */
interface Case extends Omit<TestResult, 'status'> {
  readonly status: TestResult['status'] | 'error';
}

interface Suite {
  readonly name: string;
  /** Its path from the build's root, by which a CI system finds it. */
  readonly file: string | undefined;
  readonly cases: readonly Case[];
  readonly output: string;
  readonly ms: number;
}

const entities: Readonly<Record<string, string>> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' };
const unwritable = /[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

/** XML cannot hold most control characters in any form, so those are spelled out as JavaScript would. */
function escape(text: string, special: RegExp): string {
  return text
    .replace(unwritable, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replace(special, (character) => entities[character] ?? `&#${character.charCodeAt(0)};`);
}

const seconds = (ms: number): string => ((Number.isFinite(ms) ? ms : 0) / 1000).toFixed(3);

function totals(cases: readonly Case[], ms: number): Record<string, string | number> {
  const count = (...wanted: Case['status'][]): number => cases.filter(({ status }) => wanted.includes(status)).length;
  const [failures, errors, skipped] = [count('failed'), count('error'), count('skipped', 'todo')];
  return { tests: cases.length, failures, errors, skipped, time: seconds(ms) };
}

const outside = (errors: readonly TestError[]): Case[] =>
  errors.length === 0 ? [] : [{ path: ['(outside any test)'], status: 'error', ms: 0, errors }];

/** A failure with its difference and its frames. A stack in V8's form may start with the message once more. */
function describe({ message, diff, stack = '' }: TestError): string {
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line));
  return stripVTControlCharacters([message, diff, frames.join('\n')].filter(Boolean).join('\n'));
}

/** A report as JUnit XML, with a suite for each run of a file. Each text goes through `hide` first. */
export function junitXml(
  { results, errors }: Pick<TestReport, 'results' | 'errors'>,
  { id, directory, buildRoot }: Pick<Project, 'id' | 'directory' | 'buildRoot'>,
  hide: (text: string) => string,
): string {
  // A parser turns a line break or a tab in an attribute into a space, and a carriage return anywhere into a line feed.
  const tag = (name: string, attributes: Record<string, string | number | undefined>): string => {
    const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
    const texts = given.map(([key, value]) => ` ${key}="${escape(hide(String(value)), /[<>&"\t\n\r]/g)}"`);
    return `<${name}${texts.join('')}`;
  };
  const content = (text: string): string => escape(hide(text), /[<>&\r]/g);
  const verdict = ({ status, errors: [first, ...others] }: Case): string => {
    if (status === 'skipped' || status === 'todo')
      return status === 'todo' ? '<skipped message="todo"/>' : '<skipped/>';
    const name = status === 'error' ? 'error' : 'failure';
    const all = [first ?? { message: 'The test failed.' }, ...others];
    const message = stripVTControlCharacters(all[0]?.message ?? '').trim();
    return `${tag(name, { message })}>${content(all.map(describe).join('\n\n'))}</${name}>`;
  };
  const suiteLines = ({ name, file, cases, output, ms }: Suite): string[] => [
    `  ${tag('testsuite', { name, package: id, file, ...totals(cases, ms) })}>`,
    ...cases.map((each) => {
      const start = tag('testcase', {
        classname: name,
        name: each.path.join(' > ') || name,
        file,
        time: seconds(each.ms),
      });
      return each.status === 'passed' ? `    ${start}/>` : `    ${start}>${verdict(each)}</testcase>`;
    }),
    ...(output === '' ? [] : [`    <system-out>${content(stripVTControlCharacters(output))}</system-out>`]),
    '  </testsuite>',
  ];
  const suites: Suite[] = results.map(({ file, variant, tests, errors, output, ms }) => ({
    name: relativePath(directory, file) + (variant ? ` [${variant}]` : ''),
    file: relativePath(buildRoot, file),
    cases: [...tests, ...outside(errors)],
    output,
    ms,
  }));
  if (errors.length > 0) suites.push({ name: id, file: undefined, cases: outside(errors), output: '', ms: 0 });
  const whole = totals(
    suites.flatMap(({ cases }) => cases),
    suites.reduce((sum, { ms }) => sum + ms, 0),
  );
  const start = ['<?xml version="1.0" encoding="UTF-8"?>', `${tag('testsuites', { name: id, ...whole })}>`];
  return [...start, ...suites.flatMap(suiteLines), '</testsuites>', ''].join('\n');
}
