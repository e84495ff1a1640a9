import { price, stamp } from '@kit/money';

const text: string = price(250);
console.log(`${text} by ${stamp}`);
