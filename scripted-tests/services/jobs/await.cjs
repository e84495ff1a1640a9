const { readFileSync } = require('node:fs');

const [file, text] = process.argv.slice(2);
const poll = setInterval(() => readFileSync(file, 'utf8').includes(text) && clearInterval(poll), 10);
