// Runs a command of tsbt's with the other arguments as its lines of input.
const [command, ...lines] = process.argv.slice(2);
const options = { input: lines.join('\n'), stdio: ['pipe', 'inherit', 'inherit'], shell: process.platform === 'win32' };
process.exitCode = require('node:child_process').spawnSync('tsbt', [command], options).status;
