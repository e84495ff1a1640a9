console.log(`the pinned copy got ${process.argv.slice(2).join(' | ')}`);
