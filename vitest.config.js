import { spawnSync } from 'node:child_process';
import { accessSync, constants, statfsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const hasRedis = spawnSync('redis-server', ['--version']).status === 0;
// As the last line, where it is seen. `.ci/run` makes sure of Redis first.
if (!hasRedis)
  process.on('exit', () =>
    console.log('The tests of the cluster were left out, because redis-server is not installed.'),
  );

/** Linux's folder in memory, where a sync takes no time, if it has room. */
function folderInMemory() {
  try {
    accessSync('/dev/shm', constants.W_OK);
    const { bavail, bsize } = statfsSync('/dev/shm');
    return bavail * bsize > 2 ** 31 ? '/dev/shm' : undefined;
  } catch {
    return undefined;
  }
}

// Node would parse them at the start of each of the hundreds of processes, and the test of TLS has a certificate of its own.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig(({ mode }) => {
  // A flag sets it, because npm scripts have no portable way to. See test/support/scale.js.
  if (mode === 'long') process.env.RUNFOLD_TESTS = 'long';
  const isLong = process.env.RUNFOLD_TESTS === 'long';
  // The long tests keep to a real disk. That each sync is made is shown by the simulator, in both modes.
  const temporary = isLong ? undefined : folderInMemory();
  if (temporary) process.env.TMPDIR ??= temporary;
  return {
    test: {
      include: ['test/**/*.test.js'],
      exclude: hasRedis ? [] : ['test/adapters/cluster/**'],
      // One more than the cores, because many tests wait for timers and other processes.
      maxWorkers: Math.min(availableParallelism() + 1, 8),
      // Files that share a process share its compiled code. The long tests show that none depends on another.
      isolate: isLong,
      testTimeout: isLong ? 600_000 : 120_000,
      // What is polled for has to happen, but how soon is never the subject.
      expect: { poll: { timeout: 30_000 } },
      hookTimeout: 60_000,
      // Tests run the built package as Node loads it, because worker threads can load nothing else. The models and the
      // simulator are quicker that way too.
      server: {
        deps: { external: [/[\\/]dist[\\/]/, /[\\/]test[\\/](support|faults|fixtures)[\\/][\w-]+(?<!\.test)\.js$/] },
      },
    },
  };
});
