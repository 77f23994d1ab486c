import { expect, test } from 'vitest';
import { killWriters } from '../../faults/kills.js';
import { scaled } from '../../support/scale.js';
import { freshPath } from '../../support/stores.js';

const KILLS = scaled(4, 12);

test('after kill -9, the store holds a prefix of the writes, with each resolved one exactly once', async () => {
  expect(await killWriters(freshPath(), 1, KILLS)).toBeGreaterThan(KILLS);
});
