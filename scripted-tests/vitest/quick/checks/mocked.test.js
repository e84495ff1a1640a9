import { expect, test, vi } from 'vitest';
import { source } from '../lib/source.js';

vi.mock('../lib/source.js');

test('mocked', () => expect(source()).toBe('mock'));
