// Steps on an open store, beside the race's.

import { batches } from '../../lib/data.js';
import { adapt } from '../../lib/engines/runfold.js';
import { readAll } from '../../lib/steps.js';

/** Writes records `from` up to `to` in batches, with no sync. */
export async function write(db, shape, from, to) {
  const store = adapt(db);
  for (const { keys, values } of batches(shape, from, to)) await store.putBatch(keys, values);
}

export async function checkAndClose(db, shape, records) {
  await readAll(adapt(db), shape, records);
  await db.close();
}
