// Checks that the stores of every format share.

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Documents } from 'runfold/documents';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { thrownBy } from '../support/rows.js';
import { openStore } from '../support/stores.js';
import { TABLETS } from './contents.js';

export function digestOfStores(folder) {
  const hash = createHash('sha256');
  for (const store of readdirSync(folder).sort()) {
    for (const name of readdirSync(join(folder, store)).sort()) {
      hash.update(`${store}/${name}`).update(readFileSync(join(folder, store, name)));
    }
  }
  return hash.digest('hex');
}

/** `stored` gives a copy of a store that `fillModels` filled. */
export function testModels(stored) {
  test('a multimap, tables and counters', async () => {
    const db = await openStore({}, stored());
    expect([...new Multimap(db, 'tags').range()]).toEqual([
      ['red', 3],
      ['red', 7],
      [['a', 1], Buffer.of(0)],
    ]);
    const people = await Table.open(db, 'people', { tablets: TABLETS });
    const cells = [
      [2, 'born', 1912n],
      [2, 'notes', { long: 'x'.repeat(100) }],
      [2, 'seen', new Date(0)],
      ['ada', 'born', 1815],
      ['ada', 'photo.front', Buffer.of(1, 2)],
      ['ada', 'visits', 2],
    ];
    expect([people.indexed, [...people]]).toEqual([true, cells]);
    for (const [row, column, value] of cells) {
      for (const selection of [{ column, value: { eq: value } }, { value: { eq: value } }, { row, column }]) {
        expect([...people.select(selection)]).toEqual(cells.filter(([other]) => other === row));
      }
    }
    expect([...(await Table.open(db, 'plain'))]).toEqual([['row', 'column', 5]]);
    expect([...db.range({ prefix: ['counters'] })]).toEqual([[['counters', 'default', 'visits'], 3]]);
  });

  test('documents, with their history', async () => {
    const notes = new Documents(await openStore({}, stored()), 'default');
    const [a, b, c] = [
      { id: 'a', revision: 2, value: { n: 2 } },
      { id: 'b', revision: 3, value: [true] },
      { id: 'c', revision: 3, value: null },
    ];
    const d = { id: 'd/é', revision: 5, value: 'text' };
    expect([2, 3, 4, undefined].map((revision) => [...notes.list({ revision })])).toEqual([
      [a],
      [a, b, c],
      [a, c],
      [d],
    ]);
    expect(Array.from(notes.changes({ since: 2 }), ({ revision, type, id }) => `${revision} ${type} ${id}`)).toEqual([
      '3 put b',
      '3 put c',
      '4 delete b',
      '5 clear ',
      '5 put d/é',
    ]);
    expect([thrownBy(() => notes.get('a', { revision: 1 })).code, await notes.put('e', 0)]).toEqual([
      'RUNFOLD_COMPACTED',
      6,
    ]);
  });
}
