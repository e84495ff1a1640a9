import { five } from 'five';

export const six: number = five();
