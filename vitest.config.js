import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    testTimeout: 120_000,
    hookTimeout: 60_000,
    // Tests run the built package as Node loads it, because worker threads can load nothing else.
    server: { deps: { external: [/[\\/]dist[\\/]/] } },
  },
});
