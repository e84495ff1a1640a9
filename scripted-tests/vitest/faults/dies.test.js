import { expect, test } from 'vitest';

test('dies', () => expect(process.kill(process.pid, 'SIGKILL')).toBe(true));
