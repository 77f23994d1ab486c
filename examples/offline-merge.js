// Three shops each count their sales in a store of their own. One merge adds them up in a new store.
// Usage: node examples/offline-merge.js

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mergeStores, open } from 'runfold';

const SALES = {
  north: { apples: 120, pears: 30 },
  south: { apples: 80, plums: 45 },
  west: { pears: 12, plums: 5 },
};

const folder = await mkdtemp(join(tmpdir(), 'runfold-merge-'));
try {
  const inputs = [];
  for (const [shop, sales] of Object.entries(SALES)) {
    inputs.push(join(folder, shop));
    const db = await open(inputs.at(-1));
    await db.ingest(Object.entries(sales));
    await db.close();
  }

  // With 'put' the last shop's figure would win, and with 'insert' the first one's.
  await mergeStores(inputs, join(folder, 'all'), { as: 'delta' });

  const all = await open(join(folder, 'all'), { readOnly: true });
  for (const [fruit, sold] of all.range()) console.log(`${fruit}: ${sold}`);
  await all.close();
} finally {
  await rm(folder, { recursive: true });
}
