// Reads: ranges, counts and their cost, snapshots, and what iterators hold on to.

import { deepStrictEqual } from 'node:assert';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { bytesReadBy } from '../../support/disk-reads.js';
import { numbered } from '../../support/keys.js';
import { Model } from '../../support/model.js';
import { Random } from '../../support/random.js';
import {
  bulkyRows,
  numberedRows,
  PATIENTLY,
  pagesTouched,
  putAll,
  TINY,
  thrownBy,
  UNMERGED,
} from '../../support/rows.js';
import { scaled } from '../../support/scale.js';
import { filesIn, freshPath, makeStore, openStore, runScript } from '../../support/stores.js';

function expectSameRows(db, model, range) {
  const rows = model.range(range);
  deepStrictEqual([range, [...db.range(range)], db.count(range)], [range, rows, rows.length]);
}

describe('ranges', () => {
  /** Even keys up to 600, over the base, a run and the memtable, with deletes in each of the upper two. */
  async function layered() {
    const [db, model, random] = [await openStore(UNMERGED), new Model(), new Random(1)];
    for (const [share, step] of [
      [0.9, 'optimize'],
      [0.1, 'flush'],
      [0.1, 'sync'],
    ]) {
      for (let key = 0; key <= 600; key += 2) {
        if (!random.chance(share)) continue;
        const method = step === 'optimize' || random.chance(0.5) ? 'put' : 'delete';
        for (const target of [db, model]) target[method](key, `${step} ${key}`.padEnd(60));
      }
      for (const target of [db, model]) target.deleteRange({ gt: 400 * share, lte: 400 * share + 10 });
      await db[step]();
    }
    return { db, model };
  }

  test('for every mix of bounds, reverse is forward reversed', async () => {
    const { db, model } = await layered();
    const places = [undefined, 0, 200, 301, 600];
    const mixes = places.flatMap((gt) =>
      places.flatMap((gte) => places.flatMap((lt) => places.map((lte) => ({ gt, gte, lt, lte })))),
    );
    for (const bounds of mixes) for (const reverse of [false, true]) expectSameRows(db, model, { ...bounds, reverse });
  });

  test('every offset, from either end, before and after merging', async () => {
    const { db, model } = await layered();
    for (const step of ['flush', 'optimize', 'close']) {
      for (let offset = 0; offset < 300; offset++) {
        for (const reverse of [false, true]) expectSameRows(db, model, { gt: 20, lt: 580, offset, reverse, limit: 2 });
      }
      for (const limit of [0, Infinity, 2 ** 53]) expectSameRows(db, model, { limit, offset: 1 });
      await db[step]();
    }
  });

  test('a prefix matches its own type, and an array prefix matches whole elements', async () => {
    const [db, model] = [await openStore(), new Model()];
    const texts = ['', 'a', 'a\0', 'ab', 'a\u{10ffff}', 'b'];
    const bytes = [[], [97], [97, 255], [97, 255, 0], [98], [255], [255, 255]].map((each) => Buffer.from(each));
    const arrays = [
      [],
      ['a'],
      ['a', 1],
      ['a\0'],
      ['ab'],
      [['a']],
      [['a'], 1],
      [['a', 1]],
      [1],
      [1, 0],
      [1.5],
      [-1n, 0],
    ];
    const keys = [...texts, ...bytes, ...arrays];
    for (const key of [...keys, true, 1]) for (const target of [db, model]) target.put(key, 1);
    for (const step of ['optimize', 'close']) {
      for (const prefix of keys) {
        for (const more of [{}, { reverse: true }, { gt: prefix }]) expectSameRows(db, model, { prefix, ...more });
      }
      await db[step]();
    }
  });

  test('falsy keys are bounds', async () => {
    const db = await openStore();
    for (const key of [false, 0, 0n, '']) db.put(key, 1);
    expect([false, 0, 0n, ''].map((lt) => db.count({ lt }))).toEqual([0, 1, 2, 3]);
  });

  test.each([{ start: 'a' }, { limit: -1 }, { limit: '5' }, { offset: 0.5 }, { reverse: 1 }, { prefix: 5 }])(
    '%j is refused by name, at the call',
    async (range) => {
      const db = await openStore();
      await db.put('a', 1);
      for (const method of ['range', 'keys', 'count', 'deleteRange']) {
        expect(thrownBy(() => db[method](range))).toMatchObject({
          code: 'RUNFOLD_INVALID_OPTION',
          message: expect.stringContaining(Object.keys(range)[0]),
        });
      }
      expect([db.count(), db.stats().openIterators]).toEqual([1, 0]);
    },
  );

  test('a range that is undefined by mistake deletes nothing', async () => {
    const db = await openStore();
    await db.put('a', 1);
    for (const range of [undefined, null, 'a', { prefix: undefined }]) {
      expect(thrownBy(() => db.deleteRange(range)).code).toBe('RUNFOLD_INVALID_OPTION');
    }
    expect(db.count()).toBe(1);
  });
});

describe('cost', () => {
  const ROWS = 40_000;
  const fill = async (db) => {
    await db.ingest(bulkyRows(ROWS));
    await db.optimize();
  };

  test.each([
    ['one tree', {}],
    ['many trees', { memtableBytes: 1 << 17 }],
  ])('count and offset read a few pages of a merged range in %s', async (_, options) => {
    const db = await openStore({ readOnly: true }, await makeStore(fill, options));
    const { diskBytes } = db.stats();
    const reads = [
      () => expect(db.count()).toBe(ROWS),
      () => expect(db.count({ gt: numbered(1234), lte: numbered(38_765) })).toBe(37_531),
      () => expect([...db.keys({ offset: 33_333, limit: 1 })]).toEqual([numbered(33_333)]),
      () => expect([...db.keys({ offset: 33_333, limit: 1, reverse: true })]).toEqual([numbered(6666)]),
    ];
    for (const read of reads) {
      expect(bytesReadBy(read)).toBeLessThan(diskBytes / 40);
      expect(pagesTouched(db, read)).toBeLessThan(50);
    }
    expect(bytesReadBy(() => [...db.keys()])).toBeGreaterThan(diskBytes * 0.9);
  });

  test('no write reads the disk', async () => {
    const db = await openStore({}, await makeStore((first) => first.ingest(numberedRows(5000))));
    const write = () => {
      for (const method of ['put', 'insert', 'delta', 'delete']) db[method](numbered(method.length * 500), 1);
      db.batch().insert(numbered(1), 1).delta(numbered(2), 1).commit();
      db.deleteRange({ gte: numbered(4000) });
    };
    expect(bytesReadBy(write)).toBe(0);
    expect(bytesReadBy(() => db.get(numbered(100)))).toBeGreaterThan(0);
  });

  test('a million deltas to one key, under a snapshot, leave reads and memory flat', async () => {
    const script = `
      const db = await open(args[0], { memoryBytes: 1 << 20, workers: 0 });
      const pages = () => db.stats().cacheHits + db.stats().cacheMisses;
      db.put('hot', 0);
      const [snapshot, samples] = [db.snapshot(), []];
      for (let round = 0; round < 100; round++) {
        for (let count = 1; count < 10_000; count++) db.delta('hot', 1);
        await db.delta('hot', 1);
        const before = pages();
        samples.push({ total: db.get('hot'), pages: pages() - before });
        if (round % 10 < 9) continue;
        // The second waits until the buffers that the first found dead are freed.
        gc();
        gc();
        const { heapUsed, arrayBuffers } = process.memoryUsage();
        samples.at(-1).bytes = heapUsed + arrayBuffers;
      }
      console.log(JSON.stringify({ samples, seen: snapshot.get('hot') }));
      await db.close();`;
    const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--expose-gc'] });
    const { samples, seen } = JSON.parse(stdout);
    expect([seen, ...samples.map(({ total }) => total)]).toEqual(Array.from({ length: 101 }, (_, at) => at * 10_000));
    expect(Math.max(...samples.map(({ pages }) => pages))).toBeLessThan(60);
    // The deltas after the second measurement take 10 MB as they are written.
    const [, settled, ...later] = samples.flatMap(({ bytes }) => bytes ?? []);
    expect(Math.max(...later) - settled).toBeLessThan(3 << 20);
  });
});

describe('snapshots', () => {
  test('keep their rows through every kind of change, and their files until closed', async () => {
    const path = freshPath();
    const db = await openStore(TINY, path);
    const rows = numberedRows(1000);
    for (const row of rows) db.put(...row);
    const snapshot = db.snapshot();
    for (const [key] of rows) db.delta(key, 1);
    await db.ingest(numberedRows(2000, () => 'ingested'));
    db.deleteRange({});
    await db.optimize();

    expect([...snapshot.range()]).toEqual(rows);
    expect(snapshot.getMany([numbered(999), numbered(1000)])).toEqual([999, undefined]);
    expect([snapshot.count(), snapshot.has(numbered(0)), db.count()]).toEqual([1000, true, 0]);
    expect(db.stats().openSnapshots).toBe(1);
    snapshot[Symbol.dispose]();
    snapshot.close();
    expect(thrownBy(() => snapshot.count()).code).toBe('RUNFOLD_CLOSED');
    expect(db.stats()).toMatchObject({ openSnapshots: 0, trees: 0 });
    await expect.poll(() => filesIn(path, '.tree'), PATIENTLY).toEqual([]);
  });

  test('see a batch whole or not at all', async () => {
    const db = await openStore(TINY);
    const batch = db.batch();
    for (const row of numberedRows(1000)) batch.put(...row);
    const before = db.snapshot();
    batch.commit();
    expect([before.count(), db.snapshot().count()]).toEqual([0, 1000]);
  });

  test('an iterator outlives the snapshot that it came from', async () => {
    const db = await openStore();
    await db.ingest(numberedRows(3000));
    const snapshot = db.snapshot();
    const rows = snapshot.range();
    snapshot.close();
    db.deleteRange({});
    await db.optimize();
    expect([...rows]).toEqual(numberedRows(3000));
  });
});

describe('iterators', () => {
  /** An iterator that alone needs the store's files. */
  async function lastHolder() {
    const path = freshPath();
    const db = await openStore({}, path);
    await db.ingest(numberedRows(500));
    const rows = db.range();
    rows.next();
    db.deleteRange({});
    await db.optimize();
    expect(db.stats()).toMatchObject({ openIterators: 1, trees: 1 });
    return { path, db, rows };
  }

  test.each(
    Object.entries({
      'reaching the end': (rows) => [...rows],
      break: (rows) => {
        for (const _ of rows) break;
      },
      'a throw': (rows) => thrownBy(() => Array.from(rows, () => JSON.parse('{'))),
      'break from for await': async (rows) => {
        for await (const _ of rows) break;
      },
      'a stream that is left': (rows) => Readable.from(rows).find(() => true),
      disposal: (rows) => rows[Symbol.dispose](),
    }),
  )('%s frees the files', async (_, leave) => {
    const { path, db, rows } = await lastHolder();
    await leave(rows);
    await new Promise(setImmediate);
    expect(db.stats()).toMatchObject({ openIterators: 0, trees: 0 });
    expect(rows.next().done).toBe(true);
    await expect.poll(() => filesIn(path, '.tree'), PATIENTLY).toEqual([]);
  });

  test('close frees the files of one that was abandoned', async () => {
    const { path, db } = await lastHolder();
    await db.close();
    expect(filesIn(path, '.tree')).toEqual([]);
  });

  test('a loop may rewrite the rows that it is reading', async () => {
    const db = await openStore({ ...TINY, mergeFactor: 2 });
    await putAll(db, numberedRows(3000));
    for await (const [key, value] of db.range()) await db.batch().delete(key).put(`${key}!`, value).commit();
    expect([...db.range()]).toEqual(numberedRows(3000).map(([key, value]) => [`${key}!`, value]));
  });

  test.each(['range', 'keys'])('for await over %s lets the event loop run', async (method) => {
    const db = await openStore();
    await db.ingest(numberedRows(2000));
    const pause = new Int32Array(new SharedArrayBuffer(4));
    let turned = false;
    setImmediate(() => {
      turned = true;
    });
    for await (const _ of db[method]()) {
      if (turned) break;
      // Stands for work on each row, so that the loop is long on any machine.
      Atomics.wait(pause, 0, 0, 0.5);
    }
    expect(turned).toBe(true);
  });
});

const BURST_KEYS = {
  numbered: (random) => numbered(random.below(3000)),
  few: (random) => numbered(100 * random.below(20)),
  'alike but for their start': (random) =>
    `${random.pick(['a', 'b', 'c'])}/a/long/middle/${numbered(random.below(999))}`,
  'cut short': (random) => `a/long/start/${numbered(random.below(3000))}`.slice(0, random.between(3, 40)),
};

test.each([
  ['numbered', 1],
  ['numbered', 2],
  ['numbered', 3],
  ['few', 2],
  ['alike but for their start', 2],
  ['cut short', 1],
])('each of the first reads after a long burst is right (keys %s, seed %i)', async (keys, seed) => {
  const [random, model] = [new Random(seed), new Model()];
  const db = await openStore({ operator: 'concat', memtableBytes: 1 << 21 });
  const anyKey = () => BURST_KEYS[keys](random);
  for (let burst = 0; burst < scaled(1, 4); burst++) {
    for (let count = random.between(35_000, 90_000); count > 0; count--) {
      const method = random.weighted({ put: 4000, insert: 2000, delta: 9000, delete: 2000, deleteRange: seed - 1 });
      const args = method === 'deleteRange' ? [{ prefix: anyKey().slice(0, -2) }] : [anyKey(), `${count % 10}`];
      for (const target of [db, model]) target[method](...args);
    }
    for (let read = 0; read < 6; read++) {
      const [key, reverse] = [anyKey(), random.chance(0.5)];
      const range = { [random.pick(['gt', 'lte'])]: key, reverse, limit: random.pick([5, 200, 3000]) };
      if (random.chance(0.5)) expect(db.get(key)).toBe(model.get(key));
      else expect([...db.range(range)]).toEqual(model.range(range));
    }
  }
});
