// Run by the Node.js of the tests, from version 22 on. It writes the files that its runner finds for some globs, as JSON.
const fs: typeof import('node:fs') = require('node:fs');

const globSync: (globs: string[], options: object) => string[] = Reflect.get(fs, 'globSync');
const [program, ...globs] = process.argv.slice(2);
const hasTypeScript = program === 'tsx' || Boolean(Reflect.get(process.features, 'typescript'));
const usual = `**/{test,test/**/*,test-*,*[._-]test}.{js,mjs,cjs${hasTypeScript ? ',ts,mts,cts' : ''}}`;

const found = globSync(globs.length > 0 ? globs : [usual], { exclude: (name: string) => name === 'node_modules' });
process.stdout.write(JSON.stringify(found));
