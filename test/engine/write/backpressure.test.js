// A writer cannot outrun flushes and merges, whether it awaits or not.

import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { numbered } from '../../support/keys.js';
import { Random } from '../../support/random.js';
import { bulkyRows, numberedRows, TINY } from '../../support/rows.js';
import { eventsOf, freshPath, openStore, rowsAt, runScript } from '../../support/stores.js';

test('a writer who awaits is held up before memtables or runs pile up', async () => {
  const db = await openStore({ ...TINY, workers: 1 });
  const stalls = eventsOf(db, 'stall');
  const most = { memtableBytes: 0, runs: 0 };
  for (const [index, row] of bulkyRows(6000).entries()) {
    await db.put(...row);
    if (index % 20 > 0) continue;
    const stats = db.stats();
    for (const name of Object.keys(most)) most[name] = Math.max(most[name], stats[name]);
  }
  expect(most.memtableBytes).toBeLessThan(5 * TINY.memtableBytes);
  expect(most.runs).toBeLessThan(80);
  expect(stalls.length).toBeGreaterThan(0);
  expect(db.stats().stalls).toBe(stalls.length);
});

test.each([0, 1, 2, 3, 4, 5])('a stalled write settles at close, also if flush %i fails', async (failing) => {
  const host = new SimulatedHost(new Random(1));
  const db = (await openOn(host, '/store', { workers: 0, memtableBytes: 4096 })).on('backgroundError', () => {});
  let [last, trees] = [undefined, 0];
  for (let key = 0; key < 140; key++) last = db.put(key, 'x'.repeat(200));
  host.onCall = (kind, path) => (kind === 'create' && path.endsWith('.tree') && trees++ >= failing ? 'EIO' : undefined);
  await db.close().catch(() => {});
  expect(await Promise.race([last, host.pass(10_000).then(() => 'still waiting')])).toBeUndefined();
});

test.each([0, 2])('a loop that never awaits loses nothing and keeps to its budget (%i workers)', async (workers) => {
  const [path, memoryBytes] = [freshPath(), 1 << 20];
  const db = await openStore({ memoryBytes, workers }, path);
  for (let count = 0; count < 600_000; count++) {
    db.delta(numbered((count * 7) % 1000), 1);
    if (count % 5000 > 0) continue;
    expect(db.stats().memtableBytes).toBeLessThan(memoryBytes);
    expect(db.stats().depth).toBeLessThan(100);
  }
  await db.close();
  expect(await rowsAt(path)).toEqual(numberedRows(1000, () => 600));
});

test('a loop that never awaits leaves only one memtable with a worker, whose answer it cannot hear', async () => {
  const script = `
      const db = await open(args[0], { memtableBytes: 4 << 20, mergeFactor: 100 });
      const [value, before] = ['x'.repeat(1000), process.memoryUsage().arrayBuffers];
      for (let count = 0; count < 50_000; count++) db.put(count, value);
      console.log((gc(), process.memoryUsage().arrayBuffers - before) / 2 ** 20);
      await db.close();`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--expose-gc'] });
  // An arena counts as 8 MiB, with its slack, and four are in use.
  expect(Math.floor(Number.parseFloat(stdout) / 8)).toBe(5);
});

test('a loop that never awaits reuses its arenas', async () => {
  const script = `
      const db = await open(args[0], { memtableBytes: 1 << 20, mergeFactor: 100 });
      const [value, sizes] = ['x'.repeat(1000), []];
      for (let count = 0; count <= 60_000; count++) {
        db.put(count % 10, value);
        if (count % 20_000 === 0) sizes.push((gc(), process.memoryUsage().arrayBuffers));
      }
      console.log((sizes[3] - sizes[1]) / 2 ** 20);
      await db.close();`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--expose-gc'] });
  expect(Number.parseFloat(stdout)).toBeLessThan(16);
});
