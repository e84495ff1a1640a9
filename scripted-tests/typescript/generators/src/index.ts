import { info } from './generated/info.js';

console.log(info);
