import fc from 'fast-check';
import { isBuildError } from 'tsbt';
import { describe, expect, test } from 'vitest';
import { parseProperties } from '../../plugins/new/giter8/properties.ts';
import { render } from '../../plugins/new/giter8/renderer.ts';

const fields = { title: 'Blue whale.v2', on: 'Yes', off: 'nope', none: '', lines: 'a\nb' };
const expand = (text: string, values: Record<string, string> = fields, warn: (message: string) => void = () => {}) =>
  render({ text, file: '/t/file' }, new Map(Object.entries(values)), warn);

function errorOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    if (isBuildError(error)) return error;
    throw error;
  }
  return undefined;
}

describe('formats', () => {
  test.each([
    ['upper uppercase', 'BLUE WHALE.V2'],
    ['lower lowercase', 'blue whale.v2'],
    ['lower,cap lowercase,capitalize', 'Blue whale.v2'],
    ['decap decapitalize', 'blue whale.v2'],
    ['start start-case', 'Blue Whale.v2'],
    ['word word-only', 'Bluewhalev2'],
    ['space word-space', 'Blue whale v2'],
    ['Camel upper-camel', 'BlueWhalev2'],
    ['camel lower-camel', 'blueWhalev2'],
    ['hyphen hyphenate', 'Blue-whale.v2'],
    ['norm normalize', 'blue-whale.v2'],
    ['snake snake-case', 'Blue_whale_v2'],
    ['package package-naming', 'Blue.whale.v2'],
    ['packaged package-dir', 'Blue whale/v2'],
    ['dotReverse dot-reverse', 'v2.Blue whale'],
    ['snake,upper', 'BLUE_WHALE_V2'],
  ])('%s', (names, expected) => {
    for (const name of names.split(' ')) expect(expand(`$title;format="${name}"$`)).toBe(expected);
  });

  test('random appends something new each time', () => {
    const [first, second] = expand('$on;format="random"$ $on;format="generate-random"$').split(' ');
    expect(first).toMatch(/^Yes-[0-9a-v]{40,}$/);
    expect(second).toMatch(/^Yes-[0-9a-v]{40,}$/);
    expect(first).not.toBe(second);
  });

  test('an unknown format changes nothing, and warns', () => {
    const warnings: string[] = [];
    expect(expand('$on;format="uper"$', fields, (message) => warnings.push(message))).toBe('Yes');
    expect(warnings).toEqual([expect.stringContaining('Did you mean upper?')]);
  });

  test('json, identifier and npm make any value safe for its place', () => {
    const property = fc.property(fc.string({ unit: 'binary' }), (value) => {
      expect(JSON.parse(expand('  "$value;format="json"$"', { value }))).toBe(value);
      expect(expand('$value;format="identifier"$', { value })).toMatch(/^[A-Za-z_]\w*$/);
      expect(expand('$value;format="npm"$', { value })).toMatch(/^(@[a-z0-9][\w.-]*\/)?[a-z0-9][\w.-]*$/);
    });
    fc.assert(property, { seed: 1 });
    expect(expand('$v;format="npm"$ $v;format="npm,unscoped"$', { v: '@Acme/Café Kit' })).toBe(
      '@acme/cafe-kit cafe-kit',
    );
  });
});

test.each([
  ['an escaped dollar', 'a \\${b} \\\\$on$ \\n', 'a ${b} \\Yes \\n'],
  ['comments', 'a$! $x$ \n !$b\n$! whole line !$\nc', 'ab\nc'],
  ['a condition', '$if(on.truthy)$1$endif$$if(off.truthy)$2$endif$$if(!off.truthy)$3$endif$', '13'],
  ['elseif and else', '$if(off.truthy)$1$elseif(on.truthy)$2$else$3$endif$$if(off.truthy)$4$else$5$endif$', '25'],
  ['operators', '$if(on.truthy && (off.truthy || none.empty))$1$endif$$if(on.truthy && off.truthy)$2$endif$', '1'],
  ['a bare field, which is true whatever it says', '$if(off)$1$endif$', '1'],
  ['nesting', '$if(on.truthy)$a$if(off.truthy)$b$else$c$endif$$endif$', 'ac'],
  ['tags on lines of their own', 'a\n  $if(on.truthy)$\n  b\n  $else$\n  c\n  $endif$\nd\n', 'a\n  b\nd\n'],
  ['a line that comes out empty', 'a\n$none$\n\nb', 'a\n\nb'],
  ['a value of several lines, indented', '  $lines$', '  a\n  b'],
  ['CRLF', 'a\r\n$if(on.truthy)$\r\nb\r\n$endif$\r\nc', 'a\nb\nc'],
])('expands %s', (_, text, expected) => expect(expand(text)).toBe(expected));

test('a value is not expanded again', () => {
  expect(expand('$a$', { a: '$b$ \\$ $if(', b: 'no' })).toBe('$b$ \\$ $if(');
});

test.each([
  ['one\nconst s = `${x}`;', 2, /\$\{x\}/, /Write \\\$.*verbatim/],
  ['\n\n$titel$', 3, /no field "titel"/, /Did you mean title/],
  ['$title__upper$', 1, /no field/, /format="upper"/],
  ['\n$if(on.truthy)$\n', 2, /never closed/, /endif/],
  ['$endif$', 1, /belongs to no/, /Remove/],
  ['$! open', 1, /no closing/, /Write/],
  ['$if(on.truthi)$$endif$', 1, /no property/, /truthy/],
  ['$if(on)$'.repeat(500), 1, /nest over/, /endif/],
])('places and explains mistake %#', (text, line, message, hint) => {
  const error = errorOf(() => expand(text));
  expect(error?.position).toMatchObject({ file: '/t/file', line });
  expect(error?.message).toMatch(message);
  expect(error?.hint).toMatch(hint);
});

describe('properties', () => {
  const parse = (text: string) => parseProperties(text, '/t/p').map(({ name, value }) => [name, value]);

  test("follow Java's syntax", () => {
    const text = [
      '# note \\',
      '! note',
      'a=1',
      ' b : 2=3',
      'c 4',
      'd',
      'e\\ f\\==\\u00e9\\n\\\\',
      'g = x, \\',
      '   y  ',
      '',
    ];
    const expected = [
      ['a', '1'],
      ['b', '2=3'],
      ['c', '4'],
      ['d', ''],
      ['e f=', 'é\n\\'],
      ['g', 'x, y'],
    ];
    for (const end of ['\n', '\r\n', '\r']) expect(parse(text.join(end))).toEqual(expected);
  });

  test('place a broken escape', () => {
    expect(errorOf(() => parse('a=1\nb=C:\\users'))?.position).toEqual({ file: '/t/p', line: 2 });
  });
});

test('any input gives a value or an error with a line', () => {
  const pieces = [
    '$',
    '\\',
    '\n',
    '\r',
    ' ',
    '!',
    '"',
    ';',
    '(',
    ')',
    '=',
    '.',
    'u',
    'on',
    '$if(on)$',
    '$else$',
    '$endif$',
  ];
  const texts = fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string()), { maxLength: 30 });
  const property = fc.property(texts, (parts) => {
    for (const action of [() => expand(parts.join('')), () => parseProperties(parts.join(''), '/t/p')]) {
      const error = errorOf(action);
      if (error) expect(error.position?.line).toBeGreaterThan(0);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
