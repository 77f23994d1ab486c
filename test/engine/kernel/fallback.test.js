// Where WebAssembly is missing or gets no memory, the kernel runs as generated JavaScript, and does the same.

import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { verify } from 'runfold';
import { describe, expect, test } from 'vitest';
import { digestOf, hasLoadedFallback, writeSample } from '../../fixtures/kernel-work.js';
import { seeds } from '../../support/random.js';
import { IS_LONG, scaled } from '../../support/scale.js';
import { filesIn, fixture, freshPath, runScript } from '../../support/stores.js';

const JITLESS = { flags: ['--jitless'] };
const CRAMPED = { shellSetup: 'ulimit -v 4000000' };
/** Room for the first few of WebAssembly's memories, which take about 10 GB each. */
const HALFWAY = { shellSetup: 'ulimit -v 36000000' };

/** Evaluates an expression in another process, which must have used the fallback for it. */
async function onFallback(expression, args, setting) {
  const script = `import * as work from '${pathToFileURL(fixture('kernel-work.js'))}';
    console.log(JSON.stringify([${expression}, work.hasLoadedFallback()]));`;
  const [result, hasLoaded] = JSON.parse((await runScript(script, { ...setting, args })).stdout);
  expect(hasLoaded).toBe(true);
  return result;
}

function expectAgreement(setting, workload, workers) {
  return async (seed) => {
    const call = `await work.mirror(args[0], '${workload}', ${seed}, ${scaled(40, 600)}, ${workers})`;
    const path = freshPath();
    const { flushes, merges, backgroundError } = await onFallback(call, [path], setting);
    expect(Math.min(flushes, merges)).toBeGreaterThan(0);
    expect([backgroundError, (await verify(path)).damage]).toEqual([undefined, []]);
  };
}

const SEEDS = seeds(scaled(1, 4));

describe('without a compiler', () => {
  test.each(SEEDS)('a store agrees with the model (seed %i)', expectAgreement(JITLESS, 'sums', 1));

  test('the same writes make the same trees, and each side reads those of the other', async () => {
    const [ours, theirs] = [freshPath(), freshPath()];
    await writeSample(ours);
    const call = 'await work.writeSample(args[1]).then(() => work.digestOf(args[0]))';
    expect(await onFallback(call, [ours, theirs], JITLESS)).toBe(await digestOf(theirs));
    const [expected, found] = [ours, theirs].map((path) => filesIn(path, '.tree').map((file) => readFileSync(file)));
    expect(found.map((bytes, index) => bytes.equals(expected[index]))).toEqual([true, true]);
    expect(hasLoadedFallback()).toBe(false);
  });
});

// Newer versions of Node reserve less for a memory when address space is short, and so need no fallback there.
describe.runIf(process.platform === 'linux' && process.versions.node.startsWith('20.'))(
  'with little address space',
  () => {
    test.each(SEEDS)('a store agrees with the model (seed %i)', expectAgreement(CRAMPED, 'appends', 1));

    test.runIf(IS_LONG).each(SEEDS)(
      'that runs out halfway, both kinds work together (seed %i)',
      expectAgreement(HALFWAY, 'sums', 0),
    );

    test.runIf(IS_LONG)('a store with the default options flushes on its workers', async () => {
      const call = `await open(args[0]).then(async (db) => {
      for (let key = 0; key < 60_000; key++) {
        db.put(key, String(key).repeat(50));
        if (key % 20_000 === 0) await db.flush();
      }
      await db.optimize();
      const found = [db.count(), db.get(7), db.stats().backgroundError?.message ?? 'no error'];
      await db.close();
      return found;
    })`;
      expect(await onFallback(call, [freshPath()], CRAMPED)).toEqual([60_000, '7'.repeat(50), 'no error']);
    });
  },
);
