export type Expected = 'five';
