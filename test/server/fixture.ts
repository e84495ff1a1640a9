import { bin } from '../rig.ts';

/** A build whose tasks do what the tests of the server need. */
export const files = {
  'package.json': { name: 'app' },
  'tsbt.config.ts': `
import { execFileSync, execSync, spawn } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline/promises';
import { inputKey, parsers, project, taskKey, version } from 'tsbt';

const task = (name, body, options) => taskKey(name, name).from({}, (_, context) => body(context), options);
const input = (name, body, options) =>
  inputKey(name, name).from({ args: parsers.words('<argument>') }, ({ args }, context) => body(args, context), options);
const tsbt = ${JSON.stringify(bin)};
const node = process.execPath;

export default project().settings(
  version.set([process.env.FLAVOUR ?? 'plain', existsSync('VERSION') ? readFileSync('VERSION', 'utf8') : '0'].join('-')),
  task('pid', () => process.pid),
  task('whoami', async ({ exec, host }) => {
    console.log('console', process.env.FLAVOUR, host.env.FLAVOUR, process.cwd(), process.umask().toString(8));
    execSync('echo inherited \${FLAVOUR-unset} $PWD; echo warned >&2', { stdio: 'inherit' });
    process.stdout.write(Buffer.from('bytes é\\n'));
    console.log((await exec('sh', ['-c', 'echo exec \${FLAVOUR-unset} \${LEAK-clean}'], { quiet: true })).stdout.trim());
    process.env.LEAK = 'leaked';
    console.log((await exec('sh', ['-c', 'echo $LEAK'], { quiet: true })).stdout.trim());
  }),
  task('hold', async () => {
    appendFileSync('order', 'start ');
    console.log('holding');
    while (!existsSync('go')) await new Promise((done) => setTimeout(done, 5));
    appendFileSync('order', 'end ');
  }),
  task('quit', () => process.exit(3)),
  task('stray', ({ signal }) => new Promise((done) => {
    signal.addEventListener('abort', done);
    setTimeout(() => { throw new Error('boom'); });
  })),
  task('never', () => new Promise(() => {})),
  task('spin', () => { console.log('spinning'); for (;;); }),
  task('leave', () => new Promise((done) => {
    setInterval(() => console.log('left over'), 300);
    createServer().listen(process.cwd() + '/left.sock', done);
  })),
  task('ask', ({ withTerminal }) => withTerminal(async () => {
    const lines = createInterface({ input: process.stdin, output: process.stdout });
    const answer = await lines.question('Name? ');
    lines.close();
    console.log('Hello ' + answer + ' ' + process.env.FLAVOUR + '.');
  })),
  task('size', ({ host }) => new Promise((done) => {
    console.log('tty ' + process.stdout.isTTY + ' ' + process.stdout.columns + '.');
    const timer = setInterval(() => {}, 1000);
    host.stdout.once('resize', () => done(console.log('now ' + host.stdout.columns + '.', clearInterval(timer) ?? '')));
  })),
  input('background', (args, { exec }) => exec(node, args)),
  input('spawned', (args) => new Promise((done) => spawn(node, args, { stdio: 'inherit' }).once('exit', done))),
  input('cached', (args, { exec }) => exec(node, args).then(() => {}), { cache: {} }),
  input('foreground', (args, { exec }) => exec(node, args, { interactive: true })),
  input('service', (args, { exec }) => exec(node, args), { tags: { persistent: 1 } }),
  task('ticker', ({ signal }) => new Promise((done) => {
    const timer = setInterval(() => console.log('tick ' + process.env.FLAVOUR), 10);
    signal.addEventListener('abort', () => done(clearInterval(timer)));
  }), { tags: { persistent: 1 } }),
  input('call', (args, { exec }) => exec(node, [tsbt, ...args])),
  input('callBare', (args) => console.log(String(execFileSync(node, [tsbt, ...args], { env: { TSBT_HOME: process.env.TSBT_HOME } })))),
  task('again', ({ exec }) => exec(node, [tsbt, 'again'])),
);`,
  // It cleans up when it is signalled. Its own child ignores every signal that can be ignored.
  'family.cjs': `
    const { writeFileSync } = require('fs');
    const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'];
    const [role, stubborn] = [process.argv[2], process.argv.includes('stubborn')];
    setInterval(() => {}, 1000);
    if (role === 'child') {
      if (stubborn) for (const signal of signals) process.on(signal, () => {});
      process.send('up');
    } else {
      for (const signal of signals) process.on(signal, () => setTimeout(() => process.exit(writeFileSync('cleaned', '')), 30));
      const child = require('child_process').fork(__filename, ['child', ...process.argv.slice(2)]);
      child.on('message', () => {
        writeFileSync('pids', JSON.stringify([process.pid, child.pid]));
        console.log('family is up');
      });
    }`,
  'echo.cjs': `console.log(JSON.stringify(process.argv.slice(2)));`,
};
