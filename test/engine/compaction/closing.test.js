// Which merges `close` waits for.

import { expect, test } from 'vitest';
import { numberedRows, putAll } from '../../support/rows.js';
import { freshPath, makeStore, openStore } from '../../support/stores.js';

const OPTIONS = { mergeFactor: 2, compression: 'none' };

/** Opens a store, overwrites its rows and closes it, again and again. Returns the most runs that it was left with. */
async function mostRunsAfterVisits(visits, rows) {
  const path = freshPath();
  let most = 0;
  for (let visit = 0; visit < visits; visit++) {
    await makeStore((db) => putAll(db, rows), OPTIONS, path);
    const reader = await openStore({ readOnly: true }, path);
    most = Math.max(most, reader.stats().depth);
    await reader.close();
  }
  return most;
}

test('a store that is only ever opened briefly is still merged', async () => {
  expect(await mostRunsAfterVisits(10, numberedRows(100))).toBeLessThan(4);
});

test('a merge of more than 8 MiB is left for the next opening', async () => {
  const rowsOf = (mib) => numberedRows(mib * 16, () => Buffer.alloc(1 << 16));
  expect([await mostRunsAfterVisits(2, rowsOf(3)), await mostRunsAfterVisits(2, rowsOf(5))]).toEqual([1, 2]);
});
