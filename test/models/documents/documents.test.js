import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { mergeStores } from 'runfold';
import { Documents } from 'runfold/documents';
import { describe, expect, test } from 'vitest';
import { Random } from '../../support/random.js';
import { bytesIn, codeOf, failureOf, freshPath, makeStore, openStore, ROOT } from '../../support/stores.js';

async function openNotes(options, storeOptions, path) {
  const db = await openStore(storeOptions, path);
  return { db, notes: new Documents(db, 'notes', options) };
}

const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
const numbered = (count, value) => Array.from({ length: count }, (_, index) => [`doc-${index}`, value]);

describe('commits', () => {
  test('take effect at the call, and two objects never hand out one revision', async () => {
    const { db, notes } = await openNotes();
    const both = [notes, new Documents(db, 'notes')];
    const revisions = Array.from({ length: 100 }, (_, index) =>
      both[index % 2].put('total', (both[index % 2].get('total')?.value ?? 0) + 1),
    );
    expect(notes.get('total')).toEqual({ id: 'total', revision: 100, value: 100 });
    expect(await Promise.all(revisions)).toEqual(revisions.map((_, index) => index + 1));
  });

  test('a batch checks what it expects when it commits, and then does all or nothing', async () => {
    const { notes } = await openNotes();
    await notes.put('a', 1);
    const batch = notes.batch().put('b', 2).put('a', 2, { expected: 1 });
    await notes.put('a', 3);
    expect(await codeOf(() => batch.commit())).toBe('RUNFOLD_CONFLICT');
    expect(await codeOf(() => notes.batch().clear().commit({ expected: 1 }))).toBe('RUNFOLD_CONFLICT');
    expect([...notes.list()]).toEqual([{ id: 'a', revision: 2, value: 3 }]);
    const clearing = notes.batch().clear();
    expect(await clearing.commit({ expected: 2 })).toBe(3);
    expect(await codeOf(() => clearing.commit())).toBe('RUNFOLD_CLOSED');
  });

  test('work under any operator, and a reader beside the writer sees them', async () => {
    const path = freshPath();
    const { notes } = await openNotes({}, { operator: 'concat' }, path);
    const { db, notes: replica } = await openNotes({}, { readOnly: true }, path);
    await notes.put('a', 1);
    await notes.load([['a', 2]]);
    await db.refresh();
    expect([replica.get('a'), replica.get('a', { revision: 1 }).value]).toEqual([
      { id: 'a', revision: 2, value: 2 },
      1,
    ]);
    for (const write of [() => replica.put('a', 3), () => replica.load([]), () => replica.compact()]) {
      expect(await codeOf(write)).toBe('RUNFOLD_READ_ONLY');
    }
  });

  test('are stored as the docs say', async () => {
    const { db, notes } = await openNotes();
    await notes.put('a', { n: 1 });
    await notes.load([['b', 2]]);
    await notes.compact({ before: 1 });
    await notes.delete('a');
    await notes.batch().clear().put('c', 3).commit();
    expect([...db.range({ prefix: ['documents', 'notes'] })].map(([key, value]) => [key.slice(2), value])).toEqual([
      [['change', 1, 0, 'b'], 'put'],
      [['change', 1, 3, 'a'], 'delete'],
      [['change', 1, 4, ''], 'clear'],
      [['change', 1, 4, 'c'], 'put'],
      [
        ['current', 'c'],
        [1, 4],
      ],
      [['era'], 1],
      [['last', 0], 1],
      [['last', 1], 4],
      [['oldest'], 1],
      [['origin', expect.any(String)], 0],
      [['version', '', 1, 4], null],
      [['version', 'a', 0, 1], '{"n":1}'],
      [['version', 'a', 1, 3], null],
      [['version', 'b', 1, 0], '2'],
      [['version', 'c', 1, 4], '3'],
    ]);
  });
});

describe('ids and documents', () => {
  test('raw text is kept exactly, and is the same document as the parsed one', async () => {
    const { db, notes } = await openNotes({ raw: true });
    const text = ` {"b": 1.0, "2": 12345678901234567890, "__proto__": {"x": "\\ud800${'[\\"'.repeat(200)}"}}\n`;
    await notes.put('a', text);
    await notes.put('\0'.repeat(4096), nested(100));
    expect([...notes.list()].map(({ value }) => value)).toEqual([nested(100), text]);
    expect(Object.keys(new Documents(db, 'notes').get('a').value)).toEqual(['2', 'b', '__proto__']);
  });

  test('undefined fields are left out, and toJSON is used', async () => {
    const { notes } = await openNotes();
    await notes.put('a', { gone: undefined, at: new Date(0) });
    expect(notes.get('a').value).toStrictEqual({ at: '1970-01-01T00:00:00.000Z' });
  });

  test('bad input is refused, and takes no revision', async () => {
    const { db, notes } = await openNotes();
    const raw = new Documents(db, 'notes', { raw: true });
    const cycle = {};
    cycle.self = cycle;
    const lossy = [
      undefined,
      NaN,
      { a: Infinity },
      { at: new Date(NaN) },
      1n,
      [undefined],
      { f() {} },
      new Map(),
      [Uint8Array.of(1)],
      cycle,
    ];
    const calls = {
      RUNFOLD_INVALID_KEY: ['', 7, undefined, '\ud800', 'é'.repeat(2049)].flatMap((id) => [
        () => notes.put(id, 1),
        () => notes.delete(id),
        () => notes.get(id),
      ]),
      RUNFOLD_INVALID_VALUE: [
        ...lossy.map((value) => () => notes.put('a', value)),
        ...['', '{', '{a:1}', '1 2', '\ufeff1', '"\ud800"', {}].map((text) => () => raw.put('a', text)),
      ],
      RUNFOLD_TOO_LARGE: [
        () => notes.put('a', JSON.parse(nested(101))),
        () => notes.put('a', JSON.parse(nested(100_000))),
        () => raw.put('a', nested(101)),
        () => raw.put('a', `"${'x'.repeat(2 ** 26)}"`),
      ],
      RUNFOLD_INVALID_OPTION: [
        () => new Documents('./store', 'notes'),
        () => new Documents(db, ''),
        () => new Documents(db, 'notes', { raw: 'yes' }),
        () => notes.put('a', 1, { expect: 1 }),
        () => notes.put('a', 1, { expected: '1' }),
        () => notes.get('a', 0),
        () => notes.get('a', { revision: 1 }),
        () => notes.list({ revison: 0 }),
        () => notes.list({ limit: -1 }),
        () => notes.changes({ since: 1 }),
        () => notes.changes({ since: null }),
        () => notes.compact({ before: 1 }),
        () => notes.compact({ signal: true }),
        () => notes.load('./store'),
        () => notes.load([], { as: 'delta' }),
        () => notes.load([], { onProgress: 1 }),
      ],
    };
    for (const [code, list] of Object.entries(calls)) {
      for (const [index, call] of list.entries()) expect(await codeOf(call), `${code} ${index}`).toBe(code);
    }
    expect(db.count()).toBe(0);
    expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
  });
});

describe('load', () => {
  test('is unseen until it commits, and is then newer than the commits made meanwhile', async () => {
    const { notes } = await openNotes({}, { memtableBytes: 16384, workers: 1 });
    const progress = [];
    let isLoaded = false;
    const loading = notes.load(Readable.from(numbered(3000, 'loaded')), { onProgress: (now) => progress.push(now) });
    loading.finally(() => {
      isLoaded = true;
    });
    const seen = [];
    for (; !isLoaded; await nextTurn()) seen.push([notes.count({ gt: 'doc-0' }), await notes.put('doc-0', 'put')]);
    const revision = await loading;
    expect(revision).toBeGreaterThan(2);
    expect(seen).toEqual(seen.map((_, index) => (index + 1 < revision ? [0, index + 1] : [2999, index + 2])));
    expect(notes.get('doc-0', { revision })).toEqual({ id: 'doc-0', revision, value: 'loaded' });
    expect(notes.get('doc-0', { revision: revision - 1 }).value).toBe('put');
    expect(progress.at(-1).records).toBe(3000);
  });

  test('loads take turns, also after one fails', async () => {
    const { db, notes } = await openNotes();
    const sources = [
      [['a', 1]],
      [
        ['a', 2],
        ['', 2],
      ],
      [['a', 3]],
      [['a', 4], 'b'],
    ];
    const results = await Promise.allSettled(sources.map((source) => new Documents(db, 'notes').load(source)));
    expect(results).toMatchObject([
      { value: 1 },
      { reason: { code: 'RUNFOLD_INVALID_KEY', position: 1 } },
      { value: 2 },
      { reason: { code: 'RUNFOLD_INVALID_VALUE', position: 1 } },
    ]);
    expect([1, 2].map((revision) => notes.get('a', { revision }).value)).toEqual([1, 3]);
  });

  test('an abort or a failing stream ends a load that is reading or waiting, and leaves nothing', async () => {
    const { notes } = await openNotes();
    const streams = Array.from({ length: 3 }, () => new PassThrough({ objectMode: true }));
    const stops = streams.map(() => new AbortController());
    const [reading, waiting, failing] = streams.map((stream, index) => {
      stream.write(['a', index]);
      return failureOf(() => notes.load(stream, { signal: stops[index].signal }));
    });
    const cause = new Error('The source failed.');
    streams[2].destroy(cause);
    await nextTurn();
    stops[1].abort();
    expect((await waiting).code).toBe('RUNFOLD_ABORTED');
    stops[0].abort();
    expect([(await reading).code, await failing]).toEqual(['RUNFOLD_ABORTED', cause]);
    expect([notes.revision, notes.count(), streams.every(({ destroyed }) => destroyed)]).toEqual([0, 0, true]);
  });
});

describe('lists', () => {
  test.each([1, 2])('of revision %i stay as they were at the call, through a compaction', async (revision) => {
    const { notes } = await openNotes();
    await notes.load(numbered(1200, 1));
    await notes.load(numbered(1200, 2));
    const rows = notes.list({ revision });
    await notes.batch().clear().commit();
    await notes.compact();
    let hasTurned = false;
    setImmediate(() => {
      hasTurned = true;
    });
    const values = [];
    for await (const { value } of rows) values.push(value);
    expect([values, hasTurned]).toEqual([Array(1200).fill(revision), true]);
  });

  test('free the store when they are left, even before the first row, and fail once it is closed', async () => {
    const { db, notes } = await openNotes();
    await notes.load(numbered(3, 1));
    await notes.put('z', 1);
    const lists = [() => notes.list(), () => notes.list({ revision: 1 }), () => notes.changes()];
    for (const list of lists) {
      list().return();
      const [first] = list();
      expect(first.id).toBe('doc-0');
      for await (const _ of list()) break;
    }
    expect(db.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
    const begun = lists.map((list) => list());
    await db.close();
    for (const rows of begun) expect(await codeOf(() => rows.next())).toBe('RUNFOLD_CLOSED');
  });
});

test('compaction gives the space back, and what is gone says so', async () => {
  const path = freshPath();
  const { notes } = await openNotes({}, {}, path);
  const random = new Random(1);
  for (let count = 0; count < 1000; count++) notes.put(`doc-${count % 10}`, random.bytes(1500).toString('base64'));
  await notes.compact({ before: 0 });
  expect(bytesIn(path)).toBeGreaterThan(1_500_000);
  await notes.compact();
  expect(bytesIn(path)).toBeLessThan(100_000);
  expect(notes.get('doc-0').revision).toBe(991);
  for (const read of [
    () => notes.get('doc-0', { revision: 999 }),
    () => notes.list({ revision: 999 }),
    () => notes.changes(),
    () => notes.changes({ since: 1000, after: 'doc-0' }),
  ]) {
    expect(await codeOf(read)).toBe('RUNFOLD_COMPACTED');
  }
});

test('the example', () => {
  const output = execFileSync(process.execPath, [join(ROOT, 'examples', 'documents.js')], { encoding: 'utf8' });
  expect(output.trimEnd().split('\n')).toEqual([
    'Revision 1 has 10000 pages',
    'The second edit gets RUNFOLD_CONFLICT',
    '2: put page-7',
    '3: delete page-7',
    '3: put seven',
    'At revision 1, page-7 said: A stub',
    'Revision 1 has been compacted away. The oldest that can be read is 3.',
  ]);
});

test('a collection that was merged with another takes no commit, which could repeat a revision', async () => {
  const [output, put, load] = [freshPath(), (notes) => notes.put('a', 1), (notes) => notes.load([['b', 1]])];
  const inputs = await Promise.all([put, load].map((write) => makeStore((db) => write(new Documents(db, 'notes')))));
  await mergeStores(inputs, output, { workers: 0 });
  const { notes } = await openNotes({}, {}, output);
  for (const write of [put, load, () => notes.compact()])
    expect(await codeOf(() => write(notes))).toBe('RUNFOLD_CONFLICT');
  expect(Array.from(notes.list(), ({ id }) => id)).toEqual(['a', 'b']);
});
