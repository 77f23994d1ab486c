import { expect, test } from 'vitest';
import { DECODERS, fuzz } from '../../faults/fuzz.js';
import { seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';

const READS = ['get', 'scan', 'reverse scan', 'count', 'offset'];
const MERGES = ['optimize', 'mergeStores'];
/** The calls that must have met each kind of damage. */
const REFUSERS = {
  leaf: [...READS, ...MERGES, 'verify', 'repair'],
  'outsize leaf': [...READS, 'optimize', 'verify', 'repair'],
  'value page': ['get', 'scan', 'reverse scan', 'verify', 'repair'],
  'inner node': [...READS, ...MERGES, 'verify', 'repair'],
  footer: [...READS, ...MERGES, 'verify', 'repair'],
  filter: ['verify', 'repair'],
  log: ['open', 'scan', 'reverse scan', 'count', 'offset', 'mergeStores', 'verify', 'repair'],
  manifest: ['open', 'verify'],
  key: [],
};
const QUICK_COUNTS = { key: 5000, manifest: 40, log: 40, leaf: 15, 'value page': 12, 'inner node': 15 };

test.each(DECODERS)('forged input gets a clear error from the %s decoder, or passes', async (decoder) => {
  const count = scaled(QUICK_COUNTS[decoder] ?? 6, decoder === 'key' ? 10_000 : 75);
  const [rounds, refusers] = [seeds(scaled(2, 4)), new Set()];
  let refused = 0;
  for (const seed of rounds) refused += await fuzz(decoder, seed, count, refusers);
  expect(REFUSERS[decoder].filter((call) => !refusers.has(call))).toEqual([]);
  // Both must be common, or the inputs are not reaching the decoder. Any bits at all make a filter.
  if (decoder !== 'filter') expect(refused / (rounds.length * count)).toBeGreaterThan(0.025);
  expect(refused / (rounds.length * count)).toBeLessThan(0.975);
});
