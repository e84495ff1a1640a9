import { answer } from 'answers';

console.log(`The answer is ${answer.toFixed(1)}.`);
