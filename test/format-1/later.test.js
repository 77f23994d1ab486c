// What only format 1 can hold: leaves with large values, and a bare name that a built-in operator has since been given.

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mergeStores, repair, verify } from 'runfold';
import { expect, test } from 'vitest';
import { copyOf } from '../support/damage.js';
import { expectRows } from '../support/readings.js';
import { byKey, userOperator } from '../support/rows.js';
import { codeOf, freshPath, openStore, openView, rowsAt } from '../support/stores.js';
import { OUTSIZE_ROWS } from './later-contents.js';

const FOLDER = fileURLToPath(new URL('later', import.meta.url));
const stored = (name) => copyOf(join(FOLDER, name));

test('the later stores are the very bytes that the first release wrote', () => {
  const hash = createHash('sha256');
  for (const store of readdirSync(FOLDER).sort()) {
    for (const name of readdirSync(join(FOLDER, store)).sort()) {
      hash.update(`${store}/${name}`).update(readFileSync(join(FOLDER, store, name)));
    }
  }
  expect(hash.digest('hex')).toBe('68cdc4edecbd7e47ea089aa2971036b716610be0a0a0b69dab1f644f6d442fa1');
});

test('outsize leaves are read, merged, repaired and ingested, also into expiry', async () => {
  const [path, merged, saved, rows] = [stored('outsize'), freshPath(), freshPath(), byKey(OUTSIZE_ROWS)];
  function expectAll(reader) {
    expectRows([...reader.range()], rows);
    expectRows([...reader.range({ reverse: true })].reverse(), rows);
    expectRows(
      rows.map(([key]) => [key, reader.get(key)]),
      rows,
    );
    expect(reader.count()).toBe(rows.length);
  }
  expect(await verify(path)).toEqual({ ok: true, damage: [] });
  expectAll(await openView([path, path]));
  const timed = await openStore({ ttlMs: 1e9 });
  await timed.ingest(path);
  expectAll(timed);
  await mergeStores([path, path], merged, { as: 'insert', workers: 0 });
  await repair(path, saved, { workers: 0 });
  for (const output of [merged, saved]) expectRows(await rowsAt(output), rows);

  const db = await openStore({ ttlMs: 1e9 }, path);
  for (const [key] of rows) db.insert(key, 0);
  expectAll(db);
  await db.optimize();
  expectAll(db);
});

test("the name 'first' means the user's operator, before and after the store is upgraded", async () => {
  const [path, operator] = [stored('own-first'), { ...userOperator('union'), name: 'first' }];
  for (const _ of ['in format 1', 'in format 2']) {
    for (const options of [{}, { operator: 'first' }])
      expect(await codeOf(() => openStore(options, path))).toBe('RUNFOLD_OPERATOR_MISMATCH');
    const db = await openStore({ operator }, path);
    expect(db.get('set')).toEqual(new Set('ab'));
    await db.close();
  }
});
