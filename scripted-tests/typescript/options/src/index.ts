import { half } from '@lib/half';
import data from './data.json';
import { legacy } from './legacy.js';

export const total = half(data.size) + legacy;
