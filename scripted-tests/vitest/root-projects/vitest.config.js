export default { test: { projects: ['packages/*'], globalSetup: './count.js', reporters: ['default', ['json', { outputFile: 'target/report.json' }]] } };
