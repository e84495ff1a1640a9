export default { projects: ['<rootDir>/packages/*'], globalSetup: './count.js', maxWorkers: 2 };
