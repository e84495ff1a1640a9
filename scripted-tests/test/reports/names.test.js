import assert from 'node:assert/strict';
import { describe, test } from 'node:test';

describe('<a> & "b"', () => {
  test('two\nlines ]]> $& \0 é', () => {
    console.log(`<printed> in ${process.env.REGION}`);
    assert.notEqual(process.env.REGION, 'nowhere', 'no <region>');
  });
  test('later', { todo: true }, () => {});
});
