// What the race itself costs: the same steps against a store that does nothing. Every rate includes this.

import { firstKeys, RowCheck } from '../lib/check.js';
import { strings } from '../lib/data.js';
import { peakResidentBytes, timed } from '../lib/measure.js';
import { ingest } from './steps.js';

const RECORDS = 2_000_000;
const SORTED_ROWS = 10_000;

export async function measureOverhead() {
  const writeSeconds = await ingest({ putBatch() {}, sync() {} }, strings, RECORDS);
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
  return { generateNs: (writeSeconds / RECORDS) * 1e9, checkNs: (readSeconds / RECORDS) * 1e9, peakBytes };
}
