import { readFileSync } from 'node:fs';
import define from 'definer';

const include = {
  name: 'include',
  transform: (code) => code.replace('INCLUDED', readFileSync('expected.txt', 'utf8').trim()),
};

export default { define, plugins: [include], test: { server: { deps: { inline: ['inlined'] } } } };
