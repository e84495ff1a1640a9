import { include } from 'preset';

process.env.FROM_CONFIG = process.cwd();

export default { test: { include, globals: true } };
