import { hello } from './words/hello.ts';

console.log(hello, typeof process.cwd());
