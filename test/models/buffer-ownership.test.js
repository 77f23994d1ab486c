// The models read what they are given once, share no memory, and stay right when the user's code calls back in.

import { writeFileSync } from 'node:fs';
import { Documents } from 'runfold/documents';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Random, seeds } from '../support/random.js';
import { nested, thrownBy } from '../support/rows.js';
import { codeOf, freshPath, openStore } from '../support/stores.js';
import { checkIndex } from './tables/model.js';

/** Gives `target` a field that answers in turn, and from then on as it did last. A function is called for its answer. */
function fickle(target, name, ...answers) {
  const get = () => {
    const answer = answers.length > 1 ? answers.shift() : answers[0];
    return typeof answer === 'function' ? answer() : answer;
  };
  return Object.defineProperty(target, name, { get, enumerable: true, configurable: true });
}

class FromTwo {
  get gte() {
    return 2;
  }
}

/** An operator that adds, and first calls `globalThis.meddle`. */
function meddling() {
  const module = `${freshPath()}.mjs`;
  writeFileSync(module, 'export default (a, b) => (globalThis.meddle?.(), a + b);');
  onTestFinished(() => delete globalThis.meddle);
  return { name: 'meddling', module };
}

async function indexed(options) {
  const db = await openStore(options);
  const table = await Table.open(db, 't', { index: true });
  const expectCells = (cells) => {
    expect([...table]).toEqual(cells);
    checkIndex(db, 't', cells);
  };
  return { db, table, expectCells };
}

describe('a table keeps its index right', () => {
  test('when a change, a row or a column answers differently the second time', async () => {
    const { table, expectCells } = await indexed();
    await table.write([fickle(['set', 1, 'a'], 3, 'first', 'second')]);
    await table.set(fickle([], 0, 'r', 's'), fickle([], 0, 'c', 'd'), 5);
    expectCells([
      [1, 'a', 'first'],
      [['r'], ['c'], 5],
    ]);
    await table.deleteRow(fickle([], 0, 'r', 's'));
    expectCells([[1, 'a', 'first']]);
  });

  test('when an operand or a date does', async () => {
    const { table, expectCells } = await indexed();
    await table.delta(1, 'a', fickle({}, 'n', 1, 100));
    await table.write([
      ['set', 1, 'b', fickle({}, 'n', 1, 100)],
      ['delta', 1, 'b', { n: 1 }],
    ]);
    let time = 0;
    await table.set(1, 'c', Object.assign(new Date(0), { getTime: () => ++time }));
    expectCells([
      [1, 'a', { n: 1 }],
      [1, 'b', { n: 2 }],
      [1, 'c', table.get(1, 'c')],
    ]);
  });

  test('when a getter writes the same cell, or changes the bytes of an earlier change', async () => {
    const { table, expectCells } = await indexed();
    const bytes = Buffer.from('old');
    let writes = 0;
    const meddle = () => {
      table.set(1, 'a', ++writes);
      bytes.write('new');
      return 1;
    };
    await table.write([
      ['set', 1, 'a', 'mine'],
      ['set', 1, 'b', bytes],
      ['delta', 1, 'c', fickle({}, 'n', meddle)],
    ]);
    expect(writes).toBe(1);
    expectCells([
      [1, 'a', 'mine'],
      [1, 'b', Buffer.from('old')],
      [1, 'c', { n: 1 }],
    ]);
  });

  test('when the changes come in one array that is used again', async () => {
    const { table, expectCells } = await indexed();
    const [row, value] = [[0], { n: 0 }];
    function* changes() {
      for (; row[0] < 2; row[0]++, value.n++) yield ['set', row, 'a', value];
    }
    await table.write(changes());
    expectCells([0, 1].map((n) => [[n], 'a', { n }]));
  });

  test('when the operator writes to the table, which is refused', async () => {
    const { table, expectCells } = await indexed({ operator: meddling() });
    await table.set(1, 'a', 1);
    const codes = [];
    globalThis.meddle = () => {
      for (const write of [() => table.set(1, 'a', 50), () => table.deleteRows({})]) codes.push(thrownBy(write).code);
    };
    await table.delta(1, 'a', 1);
    expect(codes).toEqual(['RUNFOLD_LOCKED', 'RUNFOLD_LOCKED']);
    expectCells([[1, 'a', 2]]);
  });
});

describe('bounds and conditions', () => {
  test('that a class gives by getters narrow a delete and a query', async () => {
    const { db, table, expectCells } = await indexed();
    const tags = new Multimap(db, 'tags');
    for (const key of [1, 2]) await Promise.all([tags.add(key, 'a'), table.set(key, 'a', key)]);
    expect([...table.select({ row: new FromTwo() })]).toEqual([[2, 'a', 2]]);
    expect([...table.select({ value: new FromTwo() })]).toEqual([[2, 'a', 2]]);
    await Promise.all([tags.removeKeys(new FromTwo()), table.deleteRows(new FromTwo())]);
    expect([...tags.range()]).toEqual([[1, 'a']]);
    expectCells([[1, 'a', 1]]);
  });

  test('are read once', async () => {
    const db = await openStore();
    const table = await Table.open(db, 't', { tablets: { other: ['b'] } });
    await table.write([1, 2].flatMap((row) => ['a', 'b'].map((column) => ['set', [row], column, row])));
    expect([...table.select(fickle({}, 'row', [1], undefined))]).toHaveLength(2);
    expect([...table.select({ row: fickle([], 0, 1, 3) })]).toHaveLength(2);
    await table.deleteRows({ gte: fickle([], 0, 2, 1) });
    expect([...table]).toEqual(['a', 'b'].map((column) => [[1], column, 1]));
  });

  test("may be changed while a multimap's keys are listed", async () => {
    const tags = new Multimap(await openStore(), 'tags');
    for (const key of [1, 2, 3]) for (let value = 0; value < 40; value++) tags.add([Buffer.of(key)], value);
    const lte = [Buffer.of(2)];
    const keys = tags.keys({ lte });
    lte[0][0] = 1;
    expect([...keys]).toEqual([[Buffer.of(1)], [Buffer.of(2)]]);
  });
});

describe('a query', () => {
  test('gives bytes that have their own memory, to its predicates too', async () => {
    const { table } = await indexed();
    await table.set(Buffer.from('row'), [Buffer.from('column')], Buffer.from('value'));
    const seen = [];
    const [[row, cells]] = table.select({ row: (key) => seen.push(key) }).rows();
    const all = [...table, row, cells, seen].flat(Infinity);
    expect(all.map((bytes) => bytes.buffer.byteLength)).toEqual(all.map((bytes) => bytes.length));
    expect(new Set(all.map((bytes) => bytes.buffer)).size).toBe(all.length);
  });

  test('can be left by its own predicate, but not moved on', async () => {
    const { db, table } = await indexed();
    for (const row of [1, 2, 3]) await table.set(row, 'a', row);
    const codes = new Set();
    const pushed = table.select({ value: () => codes.add(thrownBy(() => pushed.next()).code) }).rows();
    expect([[...pushed].length, [...codes]]).toEqual([3, ['RUNFOLD_LOCKED']]);
    const left = table.select({ value: () => left.return() }).rows();
    expect([...left]).toEqual([]);
    expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
  });
});

describe('documents', () => {
  test('give no revision twice when an option commits', async () => {
    const notes = new Documents(await openStore(), 'notes');
    let inner;
    const options = fickle({}, 'expected', () => {
      inner = notes.put('inner', 1);
    });
    const outer = notes.batch().put('outer', 2).commit(options);
    expect(await Promise.all([inner, outer])).toEqual([1, 2]);
  });

  test('give no revision twice when the operator commits during a flush', async () => {
    const db = await openStore({ operator: meddling(), memtableBytes: 4096 });
    const notes = new Documents(db, 'notes');
    const [inner, outer] = [[], []];
    globalThis.meddle = () => inner.length < 20 && inner.push(notes.put('inner', 1).catch(() => {}));
    for (let count = 0; count < 300; count++) {
      db.batch().delta('k', 1).delta('k', 1).commit();
      outer.push(notes.put('outer', 2));
    }
    const revisions = (await Promise.all([...inner, ...outer])).filter(Boolean);
    expect([inner.length > 0, new Set(revisions).size]).toEqual([true, revisions.length]);
  });

  test('refuse a change whose own option has committed its batch', async () => {
    const batch = new Documents(await openStore(), 'notes').batch();
    const options = fickle({}, 'expected', () => void batch.commit());
    expect(await codeOf(() => batch.put('late', 1, options))).toBe('RUNFOLD_CLOSED');
  });

  test('read a field, and the options of a load, once', async () => {
    const notes = new Documents(await openStore(), 'notes');
    expect(await codeOf(() => notes.put('a', fickle({}, 'when', new Date(Number.NaN), 1)))).toBe(
      'RUNFOLD_INVALID_VALUE',
    );
    await notes.put('a', fickle({}, 'when', null, new Date(0)));
    expect(notes.get('a').value).toEqual({ when: null });
    const options = {};
    const loads = [notes.load([['b', 1]]), notes.load([['c', 1]], options)];
    options.signal = AbortSignal.abort();
    expect(await Promise.all(loads)).toEqual([2, 3]);
  });

  test('list the revision that was asked for when a bound commits', async () => {
    const notes = new Documents(await openStore(), 'notes');
    const revision = await notes.put('a', 1);
    const lt = fickle([], 0, () => notes.put('a', 2) && 0);
    expect([...notes.list({ revision, lt })]).toEqual([{ id: 'a', revision, value: 1 }]);
  });

  test('count the depth of a part in each place that it has', async () => {
    const notes = new Documents(await openStore(), 'notes');
    const part = nested(99, (inner) => [inner], 'x'.repeat(2000));
    expect(await notes.put('a', [part, part])).toBe(1);
    expect(await codeOf(() => notes.put('a', [part, [part]]))).toBe('RUNFOLD_TOO_LARGE');
  });

  test.each(seeds(3))('are stored as JSON.stringify writes them, with seed %i', async (seed) => {
    const [db, random] = [await openStore(), new Random(seed)];
    const named = { toJSON: (field) => `${typeof field} ${field}`.repeat(300) };
    const made = [null, true, -0, 1e21, 0.1, ...'"\\\n\ud800é\x7f😀', 'x'.repeat(2000), new Date(5), named, [], {}];
    for (let round = 0; round < 30; round++) {
      const parts = random.list(round % 5, () => random.pick(made));
      const fields = parts.map((part, index) => [['__proto__', '"', '7', ''][index], part]);
      made.push(parts, { absent: undefined, ...Object.fromEntries(fields), gone: { toJSON() {} } });
    }
    made.push(random.list(3000, (index) => index));
    await new Documents(db, 'notes').put('a', made);
    expect(new Documents(db, 'notes', { raw: true }).get('a').value).toBe(JSON.stringify(made));
  });
});
