#!/usr/bin/env node
console.log(`local util on ${require('base')}`);
