// Writes, gets and short scans in turn, on a store that already holds data.

import { firstKeys, RowCheck } from '../../../lib/check.js';
import { batches, randomKeys, strings } from '../../../lib/data.js';
import { timedWithCpu } from '../../../lib/measure.js';
import { seededRandom } from '../../../lib/random.js';
import { fractionOf, getChecked, ingest, readAll } from '../../../lib/steps.js';
import { rate } from '../rate.js';

const PUTS_PER_TURN = 100;
const GETS_PER_TURN = 95;
const SCANS_PER_TURN = 5;
const ROWS_PER_SCAN = 20;

/** Holds each scan against the keys that had been written when it ran. */
function checkScans(scans, records) {
  const keys = [...firstKeys(strings, records)];
  const sorted = [...keys.keys()].sort((a, b) => (keys[a] < keys[b] ? -1 : 1));
  const positions = new Map(sorted.map((index, position) => [keys[index], position]));
  for (const { start, written, check } of scans) {
    const expected = [];
    for (let at = positions.get(start); at < records && expected.length < ROWS_PER_SCAN; at++) {
      if (sorted[at] < written) expected.push(keys[sorted[at]]);
    }
    check.expectKeys(expected);
  }
}

export async function mixed({ store, records }) {
  let written = fractionOf(records, 10);
  await ingest(store, strings, written);

  const random = seededRandom(4);
  const scans = [];
  let operations = 0;
  const times = await timedWithCpu(async () => {
    for (const { keys, values } of batches(strings, written, written + fractionOf(records, 20), PUTS_PER_TURN)) {
      await store.putBatch(keys, values);
      written += keys.length;
      await getChecked(store, strings, randomKeys(strings, written, GETS_PER_TURN, random));
      for (const start of randomKeys(strings, written, SCANS_PER_TURN, random)) {
        const check = new RowCheck(strings);
        await store.scanFrom(start, ROWS_PER_SCAN, check);
        scans.push({ start, written, check });
      }
      operations += keys.length + GETS_PER_TURN + SCANS_PER_TURN;
    }
    await store.sync();
  });
  checkScans(scans, written);
  await readAll(store, strings, written);
  return rate('mixed', operations, times);
}
