// Bulk loads: every kind of source, and all or nothing.

import { deepStrictEqual } from 'node:assert';
import { statSync, symlinkSync } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { numbered } from '../../support/keys.js';
import { Model } from '../../support/model.js';
import { Random } from '../../support/random.js';
import { bulkyRows, byKey, numberedRows, PATIENTLY, putAll, TINY } from '../../support/rows.js';
import {
  codeOf,
  failureOf,
  filesIn,
  fingerprint,
  freshPath,
  makeStore,
  openStore,
  rowsAt,
} from '../../support/stores.js';

async function* slowly(rows) {
  yield* rows;
}

/** A source that gives its rows and then waits until it is told to end. */
function held(rows) {
  const [drained, ended] = [gate(), gate()];
  async function* source() {
    yield* rows;
    drained.open();
    await ended.opened;
  }
  return { source: source(), drained: drained.opened, end: ended.open };
}

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

describe('sources', () => {
  const rows = new Random(1).shuffled(numberedRows(1000));

  test.each([
    ['an array', () => rows],
    ['a Map', () => new Map(rows)],
    ['an async generator', () => slowly(rows)],
    ['a stream', () => Readable.from(rows)],
    [
      'a stream of chunks',
      () => Readable.from([rows.slice(0, 7).values(), rows[7], [].values(), new Set(rows.slice(8))]),
    ],
    ['a web stream', () => Readable.toWeb(Readable.from(rows))],
    ['the rows of an open store', async () => (await openStore({}, await makeStore((db) => putAll(db, rows)))).range()],
    ['the path of a store', () => makeStore((db) => putAll(db, rows))],
    ['its file URL', async () => pathToFileURL(await makeStore((db) => putAll(db, rows)))],
  ])('%s', async (_, make) => {
    const db = await openStore(TINY);
    await db.ingest(await make());
    expect([...db.range()]).toEqual(byKey(rows));
  });

  test('a generator that reuses one entry and one buffer', async () => {
    const db = await openStore();
    function* source() {
      const entry = [0, Buffer.alloc(1)];
      for (; entry[0] < 200; entry[0]++) {
        entry[1].fill(entry[0]);
        yield entry;
      }
    }
    await db.ingest(source());
    deepStrictEqual(
      [...db.range()],
      Array.from({ length: 200 }, (_, key) => [key, Buffer.from([key])]),
    );
  });

  test("the store's own rows, or keys alone for deleting", async () => {
    const db = await openStore(TINY);
    await putAll(db, rows);
    await db.ingest(db.range(), { as: 'delta' });
    await db.ingest(
      Array.from(db.keys({ offset: 10 }), (key) => [key]),
      { as: 'delete' },
    );
    await db.ingest([]);
    expect([...db.range()]).toEqual(numberedRows(10, (index) => 2 * index));
  });
});

describe.each(['put', 'insert', 'delta', 'delete'])('as %s', (as) => {
  const OPTIONS = { ...TINY, operator: 'concat', fanIn: 3 };
  const randomRows = (random, count) => random.list(count, (index) => [random.below(1500), `${index},`]);

  async function filled(random) {
    const [db, model] = [await openStore(OPTIONS), new Model()];
    for (const row of randomRows(random, 800)) for (const target of [db, model]) target.put(...row);
    return { db, model };
  }

  test('records count in the order of the source, over more runs than a store may have', async () => {
    const random = new Random(2);
    const { db, model } = await filled(random);
    const rows = randomRows(random, 12_000);
    await db.ingest(rows, { as });
    for (const row of rows) model[as](...row);
    deepStrictEqual([...db.range()], model.range());
  });

  test('another store counts as its rows, not its deletes and deltas, and is not changed', async () => {
    const [random, theirs] = [new Random(3), new Model()];
    const write = (other) => {
      for (const row of randomRows(random, 2000)) {
        const method = random.pick(['put', 'insert', 'delta', 'delete']);
        for (const target of [other, theirs]) target[method](...row);
      }
      for (const target of [other, theirs]) target.deleteRange({ gt: 200, lt: 400 });
    };
    const source = await makeStore(write, { ...OPTIONS, mergeFactor: 1000 });
    const before = fingerprint(source);
    const { db, model } = await filled(random);
    await db.ingest(source, { as });
    for (const row of theirs.range()) model[as](...row);
    deepStrictEqual([...db.range()], model.range());
    await db.optimize();
    expect(fingerprint(source)).toEqual(before);
  });
});

describe('taking effect', () => {
  test('the log is skipped, nothing shows until the commit, and then the rows are newer than all before', async () => {
    const path = freshPath();
    const db = await openStore(TINY, path);
    const { source, drained, end } = held(numberedRows(2000));
    const ingesting = db.ingest(source);
    await drained;
    expect([db.count(), filesIn(path, '.wal').map((log) => statSync(log).size)]).toEqual([0, [0]]);
    db.put(numbered(1), 'meanwhile');
    db.deleteRange({ gt: numbered(1000) });
    const snapshot = db.snapshot();
    end();
    await ingesting;
    expect([...db.range()]).toEqual(numberedRows(2000));
    expect(snapshot.count()).toBe(1);
  });

  test('a put after reopening wins over an ingested row', async () => {
    const path = await makeStore((db) => db.ingest(numberedRows(1000)), TINY);
    await makeStore((db) => db.put(numbered(7), 'later'), TINY, path);
    expect(await rowsAt(path)).toEqual(numberedRows(1000, (index) => (index === 7 ? 'later' : index)));
  });

  test('ingests, writes and an optimize at the same time each count once', async () => {
    const db = await openStore({ ...TINY, workers: 2 });
    const ones = numberedRows(1500, () => 1);
    const calls = [db.ingest(ones, { as: 'delta' }), db.ingest(slowly(ones), { as: 'delta' }), db.optimize()];
    for (const row of ones) await db.delta(...row);
    await Promise.all(calls);
    expect([...db.range()]).toEqual(numberedRows(1500, () => 3));
  });

  test('progress rises to the whole', async () => {
    const [db, reports] = [await openStore(TINY), []];
    await db.ingest(numberedRows(3000), { onProgress: (progress) => reports.push(progress) });
    const records = reports.map((report) => report.records);
    expect(records).toEqual(records.toSorted((a, b) => a - b));
    expect(records[0]).toBeLessThan(3000);
    expect(reports.at(-1)).toMatchObject({ records: 3000, totalBytes: reports.at(-1).bytes });
  });
});

describe('a failure leaves the store as it was, with no stray file', () => {
  const GOOD = numberedRows(1000);
  const trouble = new Error('The source broke.');

  /** Returns what the call failed with. */
  async function failureOfIngest(call, workers = 0) {
    // Merged, so that no background work changes the files.
    const path = await makeStore((first) => Promise.all([first.put(numbered(1), -1), first.optimize()]));
    const db = await openStore({ ...TINY, workers }, path);
    const before = fingerprint(path);
    const error = await failureOf(() => call(db, path));
    expect([...db.range()]).toEqual([[numbered(1), -1]]);
    expect(fingerprint(path)).toEqual(before);
    await db.ingest([['after', 1]]);
    expect([db.count(), db.stats().backgroundError]).toEqual([2, undefined]);
    return error;
  }

  test.each([0, 2])('a source that throws (%i workers)', async (workers) => {
    function* source() {
      yield* GOOD;
      throw trouble;
    }
    expect(await failureOfIngest((db) => db.ingest(source()), workers)).toBe(trouble);
    expect(await failureOfIngest((db) => db.ingest(Readable.from(source())), workers)).toBe(trouble);
  });

  test.each([
    ['a bad key', [null, 1], 'put', 'RUNFOLD_INVALID_KEY'],
    ['a missing value', ['k'], 'put', 'RUNFOLD_INVALID_VALUE'],
    ['text for a pair', 'kv', 'put', 'RUNFOLD_INVALID_VALUE'],
    ['a bad operand', ['k', '1'], 'delta', 'RUNFOLD_INVALID_VALUE'],
    ['a long key', ['k'.repeat(20_000), 1], 'insert', 'RUNFOLD_TOO_LARGE'],
  ])('%s, which is named by its position and ends the source', async (_, bad, as, code) => {
    const stream = Readable.from([...GOOD, bad, ...GOOD]);
    const error = await failureOfIngest((db) => db.ingest(stream, { as }));
    expect(error).toMatchObject({ code, position: 1000, message: expect.stringContaining('1000') });
    expect(stream.destroyed).toBe(true);
  });

  test('an abort in a source without end', async () => {
    let ended = false;
    function* endless() {
      try {
        for (let key = 0; ; key++) yield [key, key];
      } finally {
        ended = true;
      }
    }
    const error = await failureOfIngest((db) => {
      const controller = new AbortController();
      setImmediate(() => controller.abort(trouble));
      return db.ingest(endless(), { signal: controller.signal });
    });
    expect([error.code, error.cause, ended]).toEqual(['RUNFOLD_ABORTED', trouble, true]);
  });

  test('an abort while a stream is silent, which also ends the stream', async () => {
    const [stream, controller] = [new PassThrough({ objectMode: true }), new AbortController()];
    const error = await failureOfIngest(async (db) => {
      const ingesting = db.ingest(stream, { signal: controller.signal });
      stream.write(['k', 1]);
      await expect.poll(() => stream.readableLength, PATIENTLY).toBe(0);
      await new Promise(setImmediate);
      controller.abort();
      await ingesting;
    });
    expect([error.code, stream.destroyed]).toEqual(['RUNFOLD_ABORTED', true]);
  });

  test.each([
    ['before the call', undefined],
    ['at the first report', () => true],
    ['at the last report', ({ bytes, totalBytes }) => bytes === totalBytes],
  ])('an abort %s', async (_, isDue) => {
    for (const source of [GOOD, await makeStore((db) => putAll(db, bulkyRows(1000)), TINY)]) {
      const controller = new AbortController();
      if (isDue === undefined) controller.abort();
      const onProgress = (progress) => isDue(progress) && controller.abort();
      const error = await failureOfIngest((db) => db.ingest(source, { signal: controller.signal, onProgress }));
      expect(error.code).toBe('RUNFOLD_ABORTED');
    }
  });

  test('a progress listener that throws', async () => {
    const onProgress = ({ records }) => {
      if (records === GOOD.length) throw trouble;
    };
    expect(await failureOfIngest((db) => db.ingest(GOOD, { onProgress }))).toBe(trouble);
  });

  test('a store that is missing, has another operator, or is this one', async () => {
    const [other, link] = [await makeStore((db) => db.put('a', 1), { operator: 'max' }), freshPath()];
    const itself = (db, path) => {
      symlinkSync(path, link, 'junction');
      return db.ingest(link, { as: 'delta' });
    };
    expect((await failureOfIngest((db) => db.ingest(freshPath()))).code).toBe('RUNFOLD_NOT_FOUND');
    expect((await failureOfIngest((db) => db.ingest(other, { as: 'delta' }))).code).toBe('RUNFOLD_OPERATOR_MISMATCH');
    expect((await failureOfIngest(itself)).code).toBe('RUNFOLD_INVALID_OPTION');
  });

  test('a source or an option that is none', async () => {
    const db = await openStore();
    for (const args of [
      [],
      [{ a: 1 }],
      [GOOD, { as: 'merge' }],
      [GOOD, { signal: true }],
      [GOOD, { progress: true }],
    ]) {
      expect(await codeOf(() => db.ingest(...args))).toBe('RUNFOLD_INVALID_OPTION');
    }
    expect(db.count()).toBe(0);
  });

  test('a close while the source is silent', async () => {
    const path = freshPath();
    const db = await openStore(TINY, path);
    const { source, drained } = held(GOOD);
    const code = codeOf(() => db.ingest(source));
    await drained;
    await db.close();
    expect([await code, filesIn(path, '.tree'), await rowsAt(path)]).toEqual(['RUNFOLD_CLOSED', [], []]);
  });
});

test('close lets an ingest from an array finish', async () => {
  const path = freshPath();
  const db = await openStore({}, path);
  const rows = Array.from({ length: 5000 }, (_, index) => [index, index]);
  await Promise.all([db.ingest(rows), db.close()]);
  expect(await rowsAt(path)).toEqual(rows);
});
