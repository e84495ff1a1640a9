import { relative } from 'node:path';
import type { Failure, Outcome } from './outcome.ts';

const shownLines = 100;

/** One line for a test, in sbt's notation: `+` passed, `x` failed. */
export function headline({ status, test, ms }: Outcome): string {
  const time = ms < 1000 ? `(${Math.round(ms)} ms)` : `(${(ms / 1000).toFixed(1)} s)`;
  switch (status) {
    case 'passed':
      return `+ ${test.id} ${time}`;
    case 'failed':
      return `x ${test.id} ${time}`;
    case 'pending':
      return `p ${test.id} is pending ${time}`;
    case 'disabled':
      return `- ${test.id} is disabled`;
  }
}

/** Where and why a test failed, with its script's path relative to `cwd`. */
export function describeFailure(failure: Failure, cwd: string): string {
  const place = [relative(cwd, failure.file), failure.line].filter(Boolean).join(':');
  const lines = failure.statement
    ? [`${place}: ${failure.statement}`, failure.reason]
    : [`${place}: ${failure.reason}`];
  const output = failure.output?.trimEnd().split('\n') ?? [];
  if (output.some(Boolean)) {
    lines.push(`Output of the last command${output.length > shownLines ? ` (its last ${shownLines} lines)` : ''}:`);
    lines.push(...output.slice(-shownLines).map((line) => `| ${line}`.trimEnd()));
  }
  if (failure.keptCopy) lines.push(`The copy is kept in ${failure.keptCopy}`);
  return lines.join('\n');
}

/** The outcomes as JUnit XML, with one suite for each group. */
export function junitXml(outcomes: readonly Outcome[], cwd: string, hide: (text: string) => string): string {
  const groups = [...new Set(outcomes.map(({ test }) => test.group))];
  const suites = groups.flatMap((group) => {
    const members = outcomes.filter(({ test }) => test.group === group);
    return [
      `  <testsuite name="${escapeXml(group)}" ${totals(members)}>`,
      ...members.map((outcome) => `    ${testCase(outcome, cwd, hide)}`),
      '  </testsuite>',
    ];
  });
  const start = ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites name="scripted" ${totals(outcomes)}>`];
  return [...start, ...suites, '</testsuites>', ''].join('\n');
}

function totals(outcomes: readonly Outcome[]): string {
  const failures = outcomes.filter(({ status }) => status === 'failed').length;
  const skipped = outcomes.filter(({ status }) => status === 'pending' || status === 'disabled').length;
  const seconds = outcomes.reduce((sum, { ms }) => sum + ms, 0) / 1000;
  return `tests="${outcomes.length}" failures="${failures}" errors="0" skipped="${skipped}" time="${seconds.toFixed(3)}"`;
}

function testCase(outcome: Outcome, cwd: string, hide: (text: string) => string): string {
  const { group, name } = outcome.test;
  const start = `<testcase classname="${escapeXml(group)}" name="${escapeXml(name)}" time="${(outcome.ms / 1000).toFixed(3)}"`;
  if (outcome.status === 'passed') return `${start}/>`;
  if (outcome.status !== 'failed') return `${start}><skipped message="${outcome.status}"/></testcase>`;
  const message = escapeXml(hide(outcome.failure.reason).split('\n')[0] ?? '');
  return `${start}><failure message="${message}">${escapeXml(hide(describeFailure(outcome.failure, cwd)))}</failure></testcase>`;
}

const entities: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' };

/** XML has no way to write most control characters, so they are replaced. */
function escapeXml(text: string): string {
  return text
    .replace(/[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD')
    .replace(/[<>&"]/g, (character) => entities[character] ?? character);
}
