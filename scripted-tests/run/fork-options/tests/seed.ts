console.log(`seeding ${process.env.WHERE}`);
