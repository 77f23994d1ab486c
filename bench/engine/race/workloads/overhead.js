// What the race itself costs: the same steps against a store that does nothing. Every rate includes this.

import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { firstKeys, RowCheck } from '../../../lib/check.js';
import { strings } from '../../../lib/data.js';
import { peakResidentBytes, timed } from '../../../lib/measure.js';
import { ingest } from '../../../lib/steps.js';

const RECORDS = 2_000_000;
const SORTED_ROWS = 10_000;

const CALLS = 200_000;

/** One bare call into the system is the floor under an awaited put and an uncached get, for a store that maps no file. */
async function measureCalls(dir) {
  const [file, bytes] = [openSync(join(dir, 'calls'), 'w+'), Buffer.alloc(2048)];
  const nsEach = async (call) =>
    ((await timed(() => {
      for (let index = 0; index < CALLS; index++) call(index);
    })) /
      CALLS) *
    1e9;
  const writeCallNs = await nsEach((index) => writeSync(file, bytes, 0, 128, index * 128));
  const readCallNs = await nsEach((index) => readSync(file, bytes, 0, 2048, ((index * 7919) % CALLS) * 100));
  closeSync(file);
  return { writeCallNs, readCallNs };
}

export async function measureOverhead({ dir }) {
  const { seconds: writeSeconds } = await ingest({ putBatch() {}, sync() {} }, strings, RECORDS);
  const peakBytes = peakResidentBytes();

  // Copies, because comparing a string with itself would skip its characters.
  const copy = (text) => Buffer.from(text).toString();
  const rows = [...firstKeys(strings, SORTED_ROWS)].sort().map((key) => [copy(key), copy(strings.valueFor(key))]);
  const readSeconds = await timed(() => {
    for (let done = 0; done < RECORDS; done += SORTED_ROWS) {
      const check = new RowCheck(strings);
      for (const row of rows) check.add(row[0], row[1]);
    }
  });
  return {
    generateNs: (writeSeconds / RECORDS) * 1e9,
    checkNs: (readSeconds / RECORDS) * 1e9,
    peakBytes,
    ...(await measureCalls(dir)),
  };
}
