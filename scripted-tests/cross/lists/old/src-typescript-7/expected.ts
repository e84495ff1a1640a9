export type Expected = 'seven';
