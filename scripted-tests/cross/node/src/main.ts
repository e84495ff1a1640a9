console.log(`program on ${process.version}`);
