import { inlined } from 'inlined';
import { external } from 'external';
import { expect, test } from 'vitest';

test('size', () => expect([inlined, external, DEFINED].join()).toBe('INCLUDED'));
