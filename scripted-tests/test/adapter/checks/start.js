console.log(`ok starts in ${process.env.REGION} with ${process.argv.slice(2).join(' ')}`);
