import { three } from 'built';
import { one, two } from 'hand';

export const all: number[] = [one, two, three];
