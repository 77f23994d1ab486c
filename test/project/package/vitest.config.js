import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because it needs the registry.
export default defineConfig({
  test: {
    include: ['test/project/package/*.check.js'],
    globalSetup: 'test/project/package/pack.js',
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
