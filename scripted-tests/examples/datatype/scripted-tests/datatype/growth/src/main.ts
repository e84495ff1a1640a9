import { Greeting } from './datatypes/greeting.js';

const [json] = process.argv.slice(2);
const greeting = json ? Greeting.fromJson(JSON.parse(json)) : Greeting.create({ message: 'hello' });
console.log(JSON.stringify(Greeting.toJson(greeting)));
