console.log('script', process.env.CHOSEN, process.env.REGION, process.title);
