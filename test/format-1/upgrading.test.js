// Trees of format 1 beside those of later formats, in one store.

import { fileURLToPath } from 'node:url';
import { repair, verify } from 'runfold';
import { expect, test } from 'vitest';
import { copyOf } from '../support/damage.js';
import { noiseOf } from '../support/large-values.js';
import { Model } from '../support/model.js';
import { expectRows } from '../support/readings.js';
import { freshPath, openStore, rowsAt } from '../support/stores.js';
import { ROUNDS } from './contents.js';

test('a store takes large values, long keys and many range deletes among its old rows', async () => {
  const [path, model] = [copyOf(fileURLToPath(new URL('stores/unclosed', import.meta.url))), new Model()];
  for (const round of ROUNDS) round(model);
  const db = await openStore({}, path);
  for (const target of [db, model]) {
    for (let index = 0; index < 1500; index += 25) {
      target.put(['row', index], noiseOf(3000, index));
      target.put(['row', index, 'long'.repeat(1200)], index);
      target.deleteRange({ gt: ['row', index + 1], lt: ['row', index + 5] });
    }
  }
  for (const step of [() => db.flush(), () => db.optimize({ lt: ['row', 700] }), () => db.optimize()]) {
    await step();
    const [copy, repaired] = [freshPath(), freshPath()];
    await db.checkpoint(copy);
    expect(await verify(copy)).toEqual({ ok: true, damage: [] });
    await repair(copy, repaired, { workers: 0 });
    expectRows([...db.range({ reverse: true })], model.range({ reverse: true }));
    expectRows(await rowsAt(repaired), model.range());
  }
});
