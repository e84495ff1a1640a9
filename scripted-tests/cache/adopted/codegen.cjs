require('node:fs').cpSync('spec', 'lib', { recursive: true });
