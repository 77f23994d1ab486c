import { spawnSync } from 'node:child_process';
import { defineConfig } from 'vitest/config';

const hasRedis = spawnSync('redis-server', ['--version']).status === 0;
// As the last line, where it is seen. `.ci/run` makes sure of Redis first.
if (!hasRedis)
  process.on('exit', () =>
    console.log('The tests of the cluster were left out, because redis-server is not installed.'),
  );

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    exclude: hasRedis ? [] : ['test/adapters/cluster/**'],
    testTimeout: 120_000,
    // What is polled for has to happen, but how soon is never the subject.
    expect: { poll: { timeout: 30_000 } },
    hookTimeout: 60_000,
    // Tests run the built package as Node loads it, because worker threads can load nothing else.
    server: { deps: { external: [/[\\/]dist[\\/]/] } },
  },
});
