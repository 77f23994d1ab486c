// The measured processes of HugeDB's experiment. They load as little as they can, since their memory is the result.

import { open } from '../../../dist/index.js';
import { expectValue, RowCheck } from '../../lib/check.js';
import { integers } from '../../lib/integers.js';
import { bytesOnDisk, peakResidentBytes, timed } from '../../lib/measure.js';
import { grow } from './grow.js';

export async function build({ path, options, records }) {
  const idleBytes = peakResidentBytes();
  const db = await open(path, options);
  const growth = await grow(db, records, (batch, index) => {
    const key = integers.keyAt(index);
    batch.put(key, integers.valueFor(key));
  });
  const { writtenBytes } = db.stats();
  await db.close();
  return { ...growth, idleBytes, peakBytes: peakResidentBytes(), writtenBytes, diskBytes: bytesOnDisk(path) };
}

export async function reopen({ path, options, records }) {
  const start = performance.now();
  const db = await open(path, options);
  const openMs = performance.now() - start;
  const key = integers.keyAt(0);
  const firstGetMs = 1000 * (await timed(() => expectValue(integers, key, db.get(key))));

  const check = new RowCheck(integers);
  const readSeconds = await timed(() => {
    for (const row of db.range()) check.add(row[0], row[1]);
  });
  check.expectFirst(records);
  await db.close();
  return { openMs, firstGetMs, readSeconds };
}
