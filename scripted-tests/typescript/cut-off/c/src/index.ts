import type { Id } from 'b';

export const first: Id = 1;
