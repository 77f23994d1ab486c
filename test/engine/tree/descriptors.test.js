// More tree files than a process may have open.

import { expect, test } from 'vitest';
import { numberedRows, putAll, TINY } from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { freshPath, makeStore, runScript } from '../../support/stores.js';

/** The values are so large that three of them fill a tree. */
function storeOfTrees(trees) {
  const value = Buffer.alloc(17_000);
  const rows = numberedRows(3 * trees, () => value);
  return makeStore((db) => putAll(db, rows), { ...TINY, compression: 'none' });
}

test.each([scaled(400, 2000)])('%i tree files can be read and merged with 256 descriptors', async (trees) => {
  const rows = 3 * trees;
  const path = await storeOfTrees(trees);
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
  const script = `
    const stores = await Promise.all(Array.from({ length: 6 }, () => open(args[0], { readOnly: true })));
    console.log(JSON.stringify(stores.map((db) => [...db.keys()].length)));`;
  const path = await storeOfTrees(100);
  const { stdout } = await runScript(script, { args: [path], shellSetup: 'ulimit -n 256' });
  expect(JSON.parse(stdout)).toEqual(new Array(6).fill(300));
});

test('removing hundreds of trees at once leaves descriptors for the rest of the program', async () => {
  const path = await storeOfTrees(400);
  const script = `
    const fs = await import('node:fs');
    const { pbkdf2 } = await import('node:crypto');
    const treeFiles = () => fs.readdirSync(args[0]).filter((name) => name.endsWith('.tree')).length;
    const db = await open(args[0]);
    const snapshot = db.snapshot();
    await db.deleteRange({});
    await db.optimize();
    const isHeld = treeFiles() > 256;
    // Node's only thread for files is busy, as it is when the disk is slow.
    pbkdf2('', '', 1e6, 32, 'sha256', () => {});
    snapshot.close();
    const opened = Array.from({ length: 100 }, () => fs.openSync(process.execPath)).length;
    await db.close();
    console.log(JSON.stringify({ isHeld, opened, left: treeFiles() }));`;
  const env = { UV_THREADPOOL_SIZE: '1' };
  const { stdout } = await runScript(script, { args: [path], shellSetup: 'ulimit -n 256', env });
  expect(JSON.parse(stdout)).toEqual({ isHeld: true, opened: 100, left: 0 });
});

test('a deep merge on 16 threads fits in 256 descriptors', async () => {
  const script = `
    const db = await open(args[0], { workers: 16, fanIn: 64, mergeFactor: 1000, memtableBytes: 512 * 1024, compression: 'none' });
    for (let run = 0; run < 64; run++) {
      for (let row = 0; row < 4000; row++) db.put(row * 64 + run, 'x'.repeat(100));
      await db.flush();
    }
    await db.optimize();
    console.log(db.count());
    await db.close();`;
  const { stdout, stderr } = await runScript(script, { args: [freshPath()], shellSetup: 'ulimit -n 256' });
  expect([Number(stdout), stderr]).toEqual([256_000, '']);
});
