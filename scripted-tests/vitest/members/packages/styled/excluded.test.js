import { expect, test } from 'vitest';

test('is not included', () => expect.unreachable());
