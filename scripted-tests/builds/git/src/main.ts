import { greeting } from 'words';

console.log(greeting);
