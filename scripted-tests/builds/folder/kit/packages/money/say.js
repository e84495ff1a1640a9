console.log(`said ${process.argv.slice(2).join('|')}`);
