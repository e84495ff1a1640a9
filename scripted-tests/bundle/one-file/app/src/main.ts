import { word } from 'lib';
// @ts-expect-error It has no types.
import old from 'old';

console.log(`${word()} ${old} ${process.argv[2]}`);
