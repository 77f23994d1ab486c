import { deepStrictEqual } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { openOn } from '../../../dist/engine/db/open.js';
import { SimulatedHost } from '../../faults/host.js';
import { killWriter, tableStep } from '../../fixtures/models-writer.js';
import { Random, seeds } from '../../support/random.js';
import { scaled } from '../../support/scale.js';
import { makeStore, openStore } from '../../support/stores.js';
import { checkIndex, indexKeysOf, ModelQuery, ModelTable } from './model.js';

const SMALL = { workers: 0, memoryBytes: 1 << 20, memtableBytes: 4096, mergeFactor: 2 };
const SEARCH = { column: 2, value: 'text' };

/** Follows the steps that a table says it has, and checks its cells. */
class Follower {
  model = new ModelTable();
  steps = 0;

  check(table, resolved) {
    const found = table.get(-1, 'steps') ?? 0;
    expect(found).toBeGreaterThanOrEqual(resolved);
    while (this.steps < found) for (const [method, argument] of tableStep(++this.steps)) this.model[method](argument);
    const cells = [...table];
    // The next step may have been cut between its two calls.
    const [[method, argument]] = tableStep(found + 1);
    if (method === 'deleteRow' && !isDeepStrictEqual(cells, this.model.cells)) this.model.deleteRow(argument);
    deepStrictEqual(cells, this.model.cells);
    deepStrictEqual([...table.select(SEARCH)], new ModelQuery(cells).select(SEARCH).cells);
    return cells;
  }
}

test('after kill -9, a table holds a prefix of the writes, and its index agrees', async () => {
  const path = await makeStore((db) => Table.open(db, 't', { tablets: { counts: [0, 1] }, index: true }));
  const follower = new Follower();
  const livesMs = scaled([0, 30, 200], [0, 30, 80, 150, 10, 200]);
  for (const lifeMs of livesMs) {
    const resolved = await killWriter('table', path, follower.steps + 1, lifeMs);
    const db = await openStore({ readOnly: true }, path);
    const table = await Table.open(db, 't');
    expect(table.indexed).toBe(true);
    checkIndex(db, 't', follower.check(table, resolved));
    await db.close();
  }
  expect(follower.steps).toBeGreaterThan(livesMs.length);
});

test('after kill -9 while an index is built, the part that is there is never used, and it can be built again', async () => {
  const follower = new Follower();
  const old = Array.from({ length: 12_000 }, (_, at) => ['set', 100 + at, 2, at % 4000 === 0 ? 'text' : at]);
  follower.model.write(old);
  const path = await makeStore(async (db) => (await Table.open(db, 't')).write(old));
  const entries = [];
  for (const lifeMs of [0, 40]) {
    const resolved = await killWriter('build', path, follower.steps + 1, lifeMs);
    const db = await openStore({ readOnly: true }, path);
    const table = await Table.open(db, 't', { index: true });
    follower.check(table, resolved);
    if (!table.indexed) entries.push(indexKeysOf(db, 't').length);
    await db.close();
  }
  expect(entries[0]).toBeGreaterThan(0);

  const db = await openStore({}, path);
  // Nothing keeps the part up, so these writes would leave it stale.
  const plain = await Table.open(db, 't');
  for (const table of [plain, follower.model]) table.deleteRows({ gte: 100, lt: 200 });
  checkIndex(db, 't', follower.check(await Table.open(db, 't', { index: true }), 0));
});

test('a crash after any change to the disk, while the index is built, used and dropped, leaves no disagreement', async () => {
  const random = new Random(1);
  const host = new SimulatedHost(random);
  const db = await openOn(host, '/store', SMALL);
  const table = await Table.open(db, 't', { tablets: { counts: [0, 1] } });
  const disks = [];
  let steps = 0;
  const take = async (count) => {
    for (const end = steps + count; steps < end; steps++) {
      await Promise.all(tableStep(steps + 1).map(([method, argument]) => table[method](argument)));
    }
  };
  await take(40);
  host.onChange = () => disks.push({ disk: host.root.copy(), resolved: steps });
  await Promise.all([Table.open(db, 't', { index: true }), take(25)]);
  await Promise.all([Table.open(db, 't', { index: false }), take(5)]);
  host.onChange = () => {};
  await db.close();

  const follower = new Follower();
  const states = new Set();
  for (const { disk, resolved } of disks) {
    const crashed = await openOn(new SimulatedHost(random, disk), '/store', SMALL);
    const found = await Table.open(crashed, 't');
    const cells = follower.check(found, resolved);
    checkIndex(crashed, 't', found.indexed ? cells : []);
    states.add(found.indexed);
    await crashed.close();
  }
  expect(states).toEqual(new Set([true, false]));
});

test.each(seeds(scaled(2, 4)))(
  'on a disk that is full now and then, only resolved writes count (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const host = new SimulatedHost(random);
    const db = await openOn(host, '/store', SMALL);
    const table = await Table.open(db, 't', { index: true });
    const model = new ModelTable();
    const refusals = new Set();
    const refuse = (error) => void refusals.add(error.code);
    host.onCall = (kind, path) =>
      kind === 'write' && path.endsWith('.wal') && random.chance(0.3) ? 'ENOSPC' : undefined;
    for (let round = 0; round < 40; round++) {
      const calls = random.list(8, (at) => tableStep(round * 8 + at)).flat();
      const opening = random.chance(0.3) && Table.open(db, 't', { index: random.chance(0.7) }).catch(refuse);
      const outcomes = await Promise.allSettled(calls.map(([method, argument]) => table[method](argument)));
      for (const [at, [method, argument]] of calls.entries()) {
        if (outcomes[at].status === 'fulfilled') model[method](argument);
        else refuse(outcomes[at].reason);
      }
      await opening;
      deepStrictEqual([...table], model.cells);
      if (table.indexed) checkIndex(db, 't', model.cells);
    }
    expect(refusals).toEqual(new Set(['RUNFOLD_IO']));
    host.onCall = () => undefined;
    await db.close();
  },
);

test('deleting a row that only an unlogged write has emptied fails with that write', async () => {
  const host = new SimulatedHost(new Random(1));
  const db = await openOn(host, '/store', SMALL);
  const table = await Table.open(db, 't', { index: true });
  await table.set('row', 'column', 1);
  host.onCall = (kind) => (kind === 'write' ? 'ENOSPC' : undefined);
  const outcomes = await Promise.allSettled([table.deleteRow('row'), table.deleteRow('row')]);
  host.onCall = () => undefined;
  expect([outcomes.map(({ reason }) => reason?.cause.code), table.get('row', 'column')]).toEqual([
    ['ENOSPC', 'ENOSPC'],
    1,
  ]);
  await db.close();
});
