require('node:fs').cpSync('../lib/dist', 'out', { recursive: true });
