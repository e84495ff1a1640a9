#!/usr/bin/env node
import { welcome } from './welcome.ts';

console.log(welcome(process.argv.slice(2)));
