import { readFileSync } from 'node:fs';

export const notice = (): string => readFileSync(new URL('notice.txt', import.meta.url), 'utf8').trim();
