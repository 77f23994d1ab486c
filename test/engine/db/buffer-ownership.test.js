// Every buffer has one owner: nothing that the caller does, or is handed, can change another value.

import { deepStrictEqual } from 'node:assert';
import { verify } from 'runfold';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HOOK } from '../../fixtures/hooked.js';
import { numbered } from '../../support/keys.js';
import { numberedRows, putAll, TINY, thrownBy, userOperator } from '../../support/rows.js';
import { freshPath, openStore, rowsAt, runScript } from '../../support/stores.js';

const operator = userOperator('hooked');

function inOperator(hook) {
  globalThis[HOOK] = hook;
  onTestFinished(() => delete globalThis[HOOK]);
}

describe('a flush in the middle of a write', () => {
  test('does not change the operand', async () => {
    const db = await openStore({ memoryBytes: 1 << 20 });
    for (let count = 0; count < 60_000; count++) db.delta(`/page/${count % 100}`, { views: 1 });
    expect(new Set(Array.from(db.range(), ([, { views }]) => views))).toEqual(new Set([600]));
  });

  test("does not give a row another key's value", async () => {
    const path = freshPath();
    const db = await openStore({ memoryBytes: 1 << 20 }, path);
    for (let index = 0; index < 20_000; index++) {
      db.put(['row', index], { index });
      db.delta(['total', index % 10], { count: 1 });
    }
    await db.close();
    expect((await rowsAt(path)).filter(([[kind, index], value]) => kind === 'row' && value.index !== index)).toEqual(
      [],
    );
  });
});

describe("a user's operator", () => {
  test('may read and write another store, in reads, flushes and merges', async () => {
    const path = freshPath();
    const [db, other] = [await openStore({ ...TINY, operator }, path), await openStore(TINY)];
    await putAll(other, numberedRows(500));
    let calls = 0;
    const wrong = [];
    inOperator(() => {
      if (++calls % 7 > 0) return;
      other.delta(['calls'], { count: 1 });
      const key = numbered(calls % 500);
      const read = [other.get(key), [...other.range({ gte: key, limit: 1 })][0][1], other.get(['calls']).count];
      if (`${read}` !== `${[calls % 500, calls % 500, calls / 7]}`) wrong.push(read);
    });
    for (let count = 0; count < 3000; count++) {
      db.delta(numbered(count % 30), 1);
      if (count % 97 === 0) expect(db.get(numbered(count % 30))).toBe(Math.floor(count / 30) + 1);
    }
    await db.optimize();
    await db.close();
    expect([await rowsAt(path, { operator }), wrong, calls > 2000]).toEqual([numberedRows(30, () => 100), [], true]);
  });

  test('is refused by its own store, which is none the worse', async () => {
    const db = await openStore({ operator });
    await db.put('other', 1);
    const [snapshot, rows, batch] = [db.snapshot(), db.keys(), db.batch().put('late', 1)];
    const calls = [
      ...['get', 'has', 'delete'].map((name) => () => db[name]('other')),
      ...['range', 'count', 'snapshot', 'batch', 'close'].map((name) => () => db[name]()),
      () => db.put('other', 2),
      () => db.combine(1, 2),
      () => snapshot.get('other'),
      () => snapshot.close(),
      () => rows.next(),
      () => rows.return(),
      () => batch.commit(),
    ];
    let codes;
    inOperator(() => {
      codes = calls.map((call) => thrownBy(call).code);
    });
    db.batch().delta('sum', 1).delta('sum', 2).commit();
    expect([db.get('sum'), codes]).toEqual([3, calls.map(() => 'RUNFOLD_LOCKED')]);
    await batch.commit();
    expect([[...rows], snapshot.count(), db.count()]).toEqual([['other'], 1, 3]);
  });

  test('that failed for a passing reason is tried again, and says why', async () => {
    const db = await openStore({ operator });
    inOperator(() => db.get('sum'));
    db.batch().delta('sum', 1).delta('sum', 2).commit();
    await db.optimize();
    expect(thrownBy(() => db.get('sum'))).toMatchObject({ sides: [1, 2], cause: { code: 'RUNFOLD_LOCKED' } });
    inOperator(undefined);
    expect(db.get('sum')).toBe(3);
  });
});

describe('what the caller passes is read once', () => {
  /** Each reading of a field gives the next number. */
  function counting(...names) {
    let reads = 0;
    return Object.defineProperties(
      {},
      Object.fromEntries(names.map((name) => [name, { enumerable: true, get: () => ++reads }])),
    );
  }

  test.each([
    ['put', (db, value) => db.put('k', value)],
    ['delta', (db, value) => db.delta('k', value)],
    ['a batch', (db, value) => db.batch().delta('k', value).commit()],
    ['ingest', (db, value) => db.ingest([['k', value]], { as: 'delta' })],
    ['combine', (db, value) => db.put('k', db.combine({}, value))],
  ])('by %s', async (_, write) => {
    const [db, value] = [await openStore(), counting('a', 'b')];
    await write(db, value);
    expect([db.get('k'), value.a]).toEqual([{ a: 1, b: 2 }, 3]);
  });

  test('also where the value turns out to need escaping', async () => {
    const [db, value] = [await openStore(), counting('a')];
    await db.put('k', [value, new Set()]);
    expect([db.get('k'), value.a]).toEqual([[{ a: 1 }, new Set()], 2]);
  });

  test('as bounds and options', async () => {
    const db = await openStore();
    await putAll(
      db,
      [1, 2, 3].map((key) => [key, key]),
    );
    expect([...db.keys(counting('limit'))]).toEqual([1]);
    const bounds = counting('lte');
    await db.deleteRange(bounds);
    expect([[...db.keys()], bounds.lte]).toEqual([[2, 3], 2]);
  });

  test('bytes and dates that lie about themselves are stored as they are', async () => {
    const db = await openStore();
    await db.put('before', 'a secret');
    const bytes = Object.defineProperty(Buffer.of(1, 2), 'length', { value: 40 });
    const date = Object.assign(new Date(5), { getTime: () => 6 });
    await db.batch().put(bytes, bytes).put([bytes], [bytes, date]).commit();
    deepStrictEqual(
      [...db.range({ gt: 'before' })],
      [
        [Buffer.of(1, 2), Buffer.of(1, 2)],
        [[Buffer.of(1, 2)], [Buffer.of(1, 2), new Date(5)]],
      ],
    );
  });

  test('a getter that closes the store, or commits the batch, gets its write refused', async () => {
    const path = freshPath();
    const db = await openStore({}, path);
    const calling = (call) => Object.defineProperty({}, 'field', { enumerable: true, get: () => typeof call() });
    const batch = db.batch().put('kept', 1);
    expect(
      thrownBy(() =>
        batch.put(
          'late',
          calling(() => batch.commit()),
        ),
      ).code,
    ).toBe('RUNFOLD_CLOSED');
    expect(
      thrownBy(() =>
        db.put(
          'late',
          calling(() => db.close()),
        ),
      ).code,
    ).toBe('RUNFOLD_CLOSED');
    await db.close();
    expect(await rowsAt(path)).toEqual([['kept', 1]]);
  });
});

describe('what the caller is handed', () => {
  test.each([3, 100, 5000])('%i bytes have memory of their own, which may be transferred', async (size) => {
    const path = freshPath();
    const db = await openStore({ operator: 'concat' }, path);
    const bytes = () => Buffer.alloc(size, 7);
    await db
      .batch()
      .put(bytes(), bytes())
      .put([bytes()], [{ inner: bytes() }, new Set([bytes()])])
      .commit();
    await db.batch().put('odd', [bytes()]).delta('odd', bytes()).commit();
    const handedOut = () => {
      const [[key, value], [[inKey], [{ inner }, [member]]]] = db.range({ gt: 'odd' });
      const { sides } = thrownBy(() => db.get('odd'));
      return [
        key,
        value,
        inKey,
        inner,
        member,
        db.get(bytes()),
        sides[0][0],
        sides[1],
        db.combine(bytes(), Buffer.of()),
      ];
    };
    for (const step of ['sync', 'optimize']) {
      await db[step]();
      for (const each of [...handedOut(), ...handedOut()]) {
        deepStrictEqual(Buffer.from(each.buffer), bytes());
        structuredClone(each, { transfer: [each.buffer] });
      }
    }
    expect((await verify(path)).ok).toBe(true);
  });
});

test.each(['before', 'after'])(
  "msgpackr's extensions, added %s the store's first use, do not reach it",
  async (when) => {
    const path = freshPath();
    const script = `
    import { createRequire } from 'node:module';
    class Point { x = 1; }
    const db = await open(args[0], { workers: 0 });
    if (args[1] === 'after') await db.put('value', {}).then(() => db.get('value'));
    for (const { addExtension } of [createRequire(process.cwd() + '/')('msgpackr'), await import('msgpackr')]) {
      addExtension({ Class: Point, type: 1, write: () => 'point', read: () => 'point' });
      addExtension({ Class: Date, type: 255, write: () => 'date', read: () => 'date' });
    }
    await db.put('value', [new Point(), new Date(5)]);
    console.log(JSON.stringify(db.get('value')));
    await db.close();`;
    const value = [{ x: 1 }, new Date(5)];
    expect((await runScript(script, { args: [path, when] })).stdout.trim()).toBe(JSON.stringify(value));
    deepStrictEqual(await rowsAt(path), [['value', value]]);
  },
);
