import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  // Vite leaves out .cts by default.
  oxc: { include: /\.[cm]?ts$/ },
  resolve: {
    alias: [
      { find: /^tsbt$/, replacement: source('core/index.ts') },
      { find: /^tsbt\/plugins$/, replacement: source('plugins/index.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    // Most tests wait for child processes, so the default of one worker fewer than there are cores leaves them idle.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
