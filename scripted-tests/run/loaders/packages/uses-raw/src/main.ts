import { word } from 'raw';

console.log(word);
