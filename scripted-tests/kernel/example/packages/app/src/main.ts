import { double } from 'util-lib';

console.log(`twice 21 is ${double(21)}`);
