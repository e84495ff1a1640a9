import { weight } from 'bare';
import { size } from 'plain';

export const first: number = size;
export const second: number = weight;
