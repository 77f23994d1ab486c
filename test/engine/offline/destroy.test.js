import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { destroy } from 'runfold';
import { expect, test } from 'vitest';
import { codeOf, filesIn, freshPath, makeStore, openStore } from '../../support/stores.js';

const oneRow = (db) => db.put('a', 1);

test('a store goes with its folder, also a damaged one, and none is no error', async () => {
  const paths = [await makeStore(oneRow), await makeStore(oneRow), freshPath()];
  rmSync(filesIn(paths[1], '.manifest')[0]);
  for (const path of paths) await destroy(path);
  expect(paths.filter(existsSync)).toEqual([]);
});

test('other files stay', async () => {
  const path = await makeStore(oneRow);
  writeFileSync(join(path, 'notes.txt'), 'mine');
  await destroy(path);
  expect(readdirSync(path)).toEqual(['notes.txt']);
});

test('a store that is open for writing is refused', async () => {
  const path = await makeStore(oneRow);
  const db = await openStore({}, path);
  expect([await codeOf(() => destroy(path)), db.get('a')]).toEqual(['RUNFOLD_LOCKED', 1]);
});
