export type { Id } from 'a';
