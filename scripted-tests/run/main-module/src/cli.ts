console.log('from cli', import.meta.url.endsWith('/dist/cli.js') ? 'compiled' : 'as source');
