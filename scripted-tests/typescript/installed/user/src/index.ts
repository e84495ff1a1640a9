import { size } from 'tiny';

export const count: number = size;
