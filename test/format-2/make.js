// How `stores/` was made. It refuses to run again: those bytes are the promise.

import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Keyv from 'keyv';
import { open } from 'runfold';
import { Documents } from 'runfold/documents';
import { KeyvRunfold } from 'runfold/keyv';
import { fillModels } from '../format-1/contents.js';
import { BORN, DAY, FIELDS, LOADED, ROUNDS, VISITS } from './contents.js';

const stores = fileURLToPath(new URL('stores', import.meta.url));
mkdirSync(stores);
Date.now = () => BORN;

/** Keeps a copy that was taken while the store was open, so its log has not been flushed. */
async function fill(name, options, write) {
  const scratch = join(stores, 'scratch');
  const db = await open(scratch, { workers: 0, ...options });
  await write(db);
  await db.sync();
  cpSync(scratch, join(stores, name), { recursive: true, filter: (path) => !path.endsWith('LOCK') });
  await db.close();
  rmSync(scratch, { recursive: true });
}

await fill('rows', {}, async (db) => {
  for (const [index, round] of ROUNDS.entries()) {
    round(db);
    if (index < ROUNDS.length - 2) await (index === 0 ? db.optimize() : db.flush());
  }
});

await fill('visits', { operator: { fields: FIELDS } }, async (db) => {
  for (const [index, [page, visit]] of VISITS.entries()) {
    db.delta(page, visit);
    if (index === VISITS.length - 10) await db.flush();
  }
});

await fill('expiring', { ttlMs: DAY }, async (db) => {
  const write = (place) =>
    db
      .batch()
      .put([place, 'a day'], 1)
      .delta([place, 'two days'], 2, { ttlMs: 2 * DAY })
      .insert([place, 'for good'], 3, { ttlMs: Infinity })
      .commit({ id: [place], receipt: { place }, idTtlMs: 2 * DAY });
  for (let index = 0; index < 200; index++) db.put(['filler', index], index, { ttlMs: Infinity });
  await write('tree');
  await db.optimize();
  await db.ingest(LOADED, { id: 'load', ttlMs: 3 * DAY });
  await write('log');
});

await fill('keyv', { ttlMs: Infinity }, async (db) => {
  const cache = new Keyv({ store: new KeyvRunfold(db), namespace: 'sessions' });
  await cache.set('ann', { theme: 'dark' }, DAY);
  await cache.set('bob', 'for good');
});

await fill('models', {}, async (db) => {
  await fillModels(db);
  await new Documents(db, 'orders').batch().put('o-7', ['tea']).commit({ id: 'm-1' });
});
