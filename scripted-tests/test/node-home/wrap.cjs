// Makes a Node.js that can be told from the one that runs tsbt.
const { mkdirSync, writeFileSync } = require('node:fs');

mkdirSync('tools/bin', { recursive: true });
writeFileSync('tools/bin/node', `#!/bin/sh\nCHOSEN=yes exec '${process.execPath}' "$@"\n`, { mode: 0o755 });
