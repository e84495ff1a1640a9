import { word } from '@/word';

console.log(word);
