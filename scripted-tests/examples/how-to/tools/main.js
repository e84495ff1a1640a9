console.log('main got', process.argv.slice(2).join('|'));
