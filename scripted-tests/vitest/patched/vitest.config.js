import define from 'definer';

export default { define, test: { server: { deps: { inline: ['inlined'] } } } };
