import { expect, test } from 'vitest';

test('second', () => expect(globalThis.test).toBeUndefined());
