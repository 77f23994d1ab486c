// Listing an earlier revision, where some documents have many versions.

import { Documents } from 'runfold/documents';
import { expect, test } from 'vitest';
import { bytesReadBy } from '../../support/disk-reads.js';
import { noiseOf } from '../../support/large-values.js';
import { Random } from '../../support/random.js';
import { openStore } from '../../support/stores.js';

test.each([false, true])('ten times the versions cost no more (reverse: %s)', async (reverse) => {
  async function costOf(count) {
    const db = await openStore();
    const notes = new Documents(db, 'notes');
    for (let index = 0; index < count; index++) notes.put('hot', noiseOf(300, index).toString('base64'));
    await db.optimize();
    return bytesReadBy(() => expect([...notes.list({ revision: 50, reverse })]).toMatchObject([{ revision: 50 }]));
  }
  expect(await costOf(2000)).toBeLessThan(2 * (await costOf(200)));
});

test('it agrees with get, through deletes and clears, and while the history is compacted', async () => {
  const [db, random] = [await openStore(), new Random(1)];
  const notes = new Documents(db, 'notes');
  const weights = { a: 1, b: 10, ba: 2, bb: 10, c: 10, d: 1 };
  for (let step = 0; step < 400; step++) {
    const id = random.weighted(weights);
    if (random.chance(0.1)) await notes.batch().clear().put(id, step).commit();
    else await (random.chance(0.1) && notes.get(id) ? notes.delete(id) : notes.put(id, step));
  }
  const RANGES = [
    [{}, Object.keys(weights)],
    [{ reverse: true }, Object.keys(weights).reverse()],
    [{ prefix: 'b' }, ['b', 'ba', 'bb']],
    [{ gt: 'a', lt: 'c', reverse: true }, ['bb', 'ba', 'b']],
    [{ gte: 'b', lte: 'c' }, ['b', 'ba', 'bb', 'c']],
  ];
  const listings = random.list(30, (index) => {
    const [revision, [range, ids]] = [random.below(notes.revision), RANGES[index % RANGES.length]];
    return [notes.list({ ...range, revision }), ids.flatMap((id) => notes.get(id, { revision }) ?? [])];
  });
  expect([...notes.list({ revision: 200, limit: 0 }), ...notes.list({ revision: 200, limit: 1 })]).toHaveLength(1);
  await notes.compact();
  for (const [listing, expected] of listings) expect([...listing]).toEqual(expected);
  expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
});
