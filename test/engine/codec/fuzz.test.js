import { expect, test } from 'vitest';
import { DECODERS, fuzz } from '../../faults/fuzz.js';
import { scaled } from '../../support/scale.js';

test.each(DECODERS)('forged input gets a clear error from the %s decoder, or passes', async (decoder) => {
  const count = decoder === 'key' ? scaled(5000, 20_000) : scaled(40, 150);
  const refused = (await fuzz(decoder, 1, count)) + (await fuzz(decoder, 2, count));
  // Both must be common, or the inputs are not reaching the decoder.
  expect(refused).toBeGreaterThan(count / 20);
  expect(refused).toBeLessThan(2 * count - count / 20);
});
