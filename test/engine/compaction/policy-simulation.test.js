// The policy alone, over thousands of flushes: the runs stay few, and no byte is rewritten often.

import { ok } from 'node:assert';
import { describe, expect, test } from 'vitest';
import { chooseMerge } from '../../../dist/engine/compaction/policy.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { intervalOf, SITUATION, versionOf } from './support.js';

const FLUSHES = 2000;
const FLUSH_BYTES = 1000;
/** Merges are this many times as quick as the writer, so that long ones run beside short ones. */
const MERGE_SPEED = 16;

const runOf = (bytes) => [intervalOf(bytes, { to: 1 })];

/** Keys are drawn evenly from so many that all of them take `liveBytes`, which says how much a merge folds away. */
function mergedBytes(runs, liveBytes) {
  if (liveBytes === Infinity) return runs.reduce((sum, run) => sum + run.bytes, 0);
  return liveBytes * (1 - runs.reduce((absent, run) => absent * (1 - run.bytes / liveBytes), 1));
}

function simulate(seed, mergeFactor, { flushBytes, liveBytes = Infinity }) {
  const random = new Random(seed);
  const totals = { flushed: 0, merged: 0, mostRuns: 0, mostBytes: 0 };
  const [busy, merges] = [new Set(), new Set()];
  const situation = { ...SITUATION, mergeFactor, busy };
  let version = versionOf([[]]);
  for (let flush = 0; flush < FLUSHES; flush++) {
    const bytes = flushBytes(random);
    version = version.withRun(runOf(bytes));
    totals.flushed += bytes;
    totals.mostRuns = Math.max(totals.mostRuns, version.runs.length);
    totals.mostBytes = Math.max(totals.mostBytes, version.bytes);
    for (const merge of merges) {
      if (merge.endsAt > totals.flushed) continue;
      version = version.withMerged(merge.ids, [merge.range], runOf(merge.bytes));
      for (const id of merge.ids) busy.delete(id);
      merges.delete(merge);
    }
    for (let choice = chooseMerge(version, situation); choice; choice = chooseMerge(version, situation)) {
      const { runs, range } = choice;
      const first = version.runs.indexOf(runs[0]);
      ok(
        runs.every((run, at) => run === version.runs[first + at] && !busy.has(run.id)),
        'free neighbours',
      );
      const merge = { ids: runs.map(({ id }) => id), range, bytes: mergedBytes(runs, liveBytes) };
      merges.add({ ...merge, endsAt: totals.flushed + merge.bytes / MERGE_SPEED });
      for (const id of merge.ids) busy.add(id);
      totals.merged += merge.bytes;
    }
  }
  return { ...totals, rewrites: totals.merged / totals.flushed };
}

const FLUSH_SIZES = {
  'of about one size': (random) => random.between(0.9 * FLUSH_BYTES, FLUSH_BYTES),
  'of any size': (random) => Math.ceil(FLUSH_BYTES ** random.fraction()),
};

describe.each([2, 4, 8])('with a mergeFactor of %i', (mergeFactor) => {
  /** Ideal tiers would rewrite a byte once on each level, and keep fewer than mergeFactor runs there. */
  const levels = Math.log(FLUSHES) / Math.log(mergeFactor);

  test.each(Object.keys(FLUSH_SIZES))('runs and rewrites grow as the logarithm of the flushes, %s', (sizes) => {
    for (const seed of seeds(scaled(1, 10))) {
      const { mostRuns, rewrites } = simulate(seed, mergeFactor, { flushBytes: FLUSH_SIZES[sizes] });
      expect(mostRuns, `seed ${seed}`).toBeLessThan(1.75 * mergeFactor * levels);
      expect(rewrites, `seed ${seed}`).toBeLessThan(1.25 * levels);
    }
  });

  test('overwritten records take a bounded share of the disk', () => {
    const liveBytes = 50 * FLUSH_BYTES;
    const { mostBytes } = simulate(1, mergeFactor, { flushBytes: () => FLUSH_BYTES, liveBytes });
    expect(mostBytes / liveBytes).toBeLessThan(3.5);
  });
});
