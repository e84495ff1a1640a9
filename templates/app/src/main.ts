#!/usr/bin/env node
import { greet } from './greeting.ts';

console.log(greet(process.argv[2] ?? 'world'));
