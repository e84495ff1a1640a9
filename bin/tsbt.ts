#!/usr/bin/env node
import { runInThisProcess } from 'tsbt';

await runInThisProcess(process.argv.slice(2));
