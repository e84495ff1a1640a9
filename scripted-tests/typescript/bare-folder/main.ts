import { answer } from './answer';

console.log('forty-two:', answer);
