console.log(`the installed copy got ${process.argv.slice(2).join(' | ')}`);
