#!/usr/bin/env node
import { bill } from './bill.js';

const named = process.argv.slice(2);
const guests = named.length > 0 ? named : ['Table 1', 'Table 2', 'Table 3'];
console.log(bill(10_000, guests).join('\n'));
