import { answer } from '@shop/util';

console.log(`The answer is ${answer}.`);
