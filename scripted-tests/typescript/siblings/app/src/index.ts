import { weight } from 'bundled';
import { size } from 'source';

export const total: number = weight + size;
