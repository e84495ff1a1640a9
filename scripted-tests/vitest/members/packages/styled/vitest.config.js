process.env.FROM_CONFIG = process.cwd();

export default { test: { include: ['checks/*.js'], globals: true } };
