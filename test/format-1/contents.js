// What the stores in `stores/` were filled with. They were written by the first release, and must open in every later one.

import { Documents } from 'runfold/documents';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';

const bytes = (...values) => Buffer.from(values);

const KEYS = [
  false,
  true,
  -Infinity,
  -1.5,
  0,
  1,
  2 ** 53,
  -(2n ** 70n),
  0n,
  255n,
  '',
  'a\0b',
  'é😀',
  bytes(),
  bytes(0, 1, 255),
];
const ARRAY_KEYS = [[], [[]], KEYS, ['a', ['b\0', bytes(0, 1)], 3]];
const VALUES = [
  ...[
    null,
    true,
    7,
    -300,
    70_000,
    0.25,
    2n ** 200n,
    'text é',
    bytes(1, 2),
    new Date(1e12),
    [1, ['a']],
    { a: { b: 1n } },
  ],
  ...[
    new Map([[1, new Set(['x'])]]),
    JSON.parse('{ "__proto__": 1 }'),
    '\ufeffmark',
    Number.NaN,
    '',
    { text: '\ufeffmark' },
  ],
];
const WRITES = ['put', 'insert', 'delta', 'delete'];

/**
 * Five rounds of writes, for a store or a model. They end up in the base, two runs, and two logs. Within the first
 * run and the first log, each kind of write follows the others, so that every tag is stored.
 */
export const ROUNDS = [
  (db) => {
    for (const [index, key] of [...KEYS, ...ARRAY_KEYS].entries()) db.put(key, VALUES[index % VALUES.length]);
    for (let index = 0; index < 1500; index++) db.put(['row', index], `value ${index}`.repeat(3));
    for (let index = 0; index < 512; index += 2) db.put(['tags', index], 1);
  },
  (db) => {
    for (let index = 0; index < 512; index++) {
      db[WRITES[(index >> 1) & 3]](['tags', index], 10);
      db[WRITES[(index >> 3) & 3]](['tags', index], 100);
    }
  },
  (db) => {
    db.deleteRange({ gt: ['row', 400], lte: ['row', 600] });
    db.put(['row', 500], 'back');
    for (let index = 32; index < 512; index++) db[WRITES[(index >> 5) & 3]](['tags', index], 1000);
  },
  (db) => {
    for (let index = 128; index < 256; index++) {
      db[WRITES[index % 3]](['tags', index], 10_000);
      db[WRITES[(index >> 2) & 3]](['tags', index], 0.5);
    }
  },
  (db) => {
    db.deleteRange({ gte: ['row', 1400], lt: ['row', 1450] });
    for (const [index, key] of [...KEYS, ...ARRAY_KEYS].entries())
      db.put(['logged', key], VALUES[index % VALUES.length]);
  },
];

export const TABLETS = { photos: [{ prefix: 'photo.' }, 'icon'] };

export async function fillModels(db) {
  const tags = new Multimap(db, 'tags');
  for (const [key, value] of [
    ['red', 7],
    ['red', 3],
    [['a', 1], bytes(0)],
    ['gone', 1],
  ])
    await tags.add(key, value);
  await tags.removeKey('gone');

  const people = await Table.open(db, 'people', { index: true, tablets: TABLETS });
  await people.write([
    ['set', 'ada', 'born', 1815],
    ['set', 'ada', 'photo.front', bytes(1, 2)],
    ['set', 2, 'born', 1912n],
    ['set', 2, 'seen', new Date(0)],
    ['set', 2, 'notes', { long: 'x'.repeat(100) }],
    ['delta', 'ada', 'visits', 2],
  ]);
  await (await Table.open(db, 'plain')).delta('row', 'column', 5);

  const notes = new Documents(db, 'default');
  await notes.put('a', { n: 1 });
  await notes.put('a', { n: 2 });
  await notes.load([
    ['b', [true]],
    ['c', null],
  ]);
  await notes.delete('b');
  await notes.batch().clear().put('d/é', 'text').commit();
  await notes.compact({ before: 2 });
  await db.delta(['counters', 'default', 'visits'], 3);
}
