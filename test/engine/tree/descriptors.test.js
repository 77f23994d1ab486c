// More tree files than a process may have open.

import { expect, test } from 'vitest';
import { numberedRows, putAll, TINY } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { makeStore, runScript } from '../../support/stores.js';

test.each([scaled(400, 2000)])('%i tree files can be read and merged with 256 descriptors', async (trees) => {
  const rows = 3 * trees;
  // Values so large that three of them fill a tree.
  const value = Buffer.alloc(17_000);
  const fill = (db) =>
    putAll(
      db,
      numberedRows(rows, () => value),
    );
  const path = await makeStore(fill, { ...TINY, compression: 'none' });
  const script = `
    const db = await open(args[0], { workers: 2 });
    const { trees } = db.stats();
    const keys = [...db.keys()];
    const found = keys.filter((key) => db.get(key).length === 17000).length;
    const scanned = [...db.keys({ reverse: true })].length;
    for (const key of keys) db.put(key, 1);
    await db.optimize();
    console.log(JSON.stringify({ trees, found, scanned, left: db.count(), depth: db.stats().depth }));
    await db.close();`;
  const { stdout, stderr } = await runScript(script, { args: [path], shellSetup: 'ulimit -n 256' });
  expect([JSON.parse(stdout), stderr]).toEqual([{ trees, found: rows, scanned: rows, left: rows, depth: 1 }, '']);
});

test('several stores in one process share its 256 descriptors', async () => {
  const fill = (db) =>
    putAll(
      db,
      numberedRows(300, () => Buffer.alloc(17_000)),
    );
  const script = `
    const stores = await Promise.all(Array.from({ length: 6 }, () => open(args[0], { readOnly: true })));
    console.log(JSON.stringify(stores.map((db) => [...db.keys()].length)));`;
  const path = await makeStore(fill, { ...TINY, compression: 'none' });
  const { stdout } = await runScript(script, { args: [path], shellSetup: 'ulimit -n 256' });
  expect(JSON.parse(stdout)).toEqual(new Array(6).fill(300));
});
