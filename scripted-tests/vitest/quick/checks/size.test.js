import { expect, test } from 'vitest';
import { size } from '../lib/size';

test('size', () => expect(size + globalThis.unit).toMatchSnapshot());
test('other', () => expect(size).toBeTypeOf('number'));
