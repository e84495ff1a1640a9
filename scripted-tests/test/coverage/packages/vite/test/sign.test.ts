import { test } from 'vitest';
import { sign } from '../lib/sign.js';

test('signs', () => void sign({ number: Number(process.env['NUMBER'] ?? 1) }));
