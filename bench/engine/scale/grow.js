// Fills a store and notes the rate as it grows. It keeps no record, so the memory of the process is the store's.

import { formatBytes, formatCount } from '../../lib/format.js';
import { peakResidentBytes, timed } from '../../lib/measure.js';

const STAGES = 10;
const BATCH_SIZE = 1000;

/** `put(batch, index)` adds one record. The last stage includes a sync. */
export async function grow(db, records, put) {
  const stages = [];
  let written = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    const [start, end] = [written, Math.ceil((records * stage) / STAGES)];
    const seconds = await timed(async () => {
      while (written < end) {
        const batch = db.batch();
        for (const stop = Math.min(written + BATCH_SIZE, end); written < stop; written++) put(batch, written);
        await batch.commit();
      }
      if (stage === STAGES) await db.sync();
    });
    const { depth, stallMs } = db.stats();
    stages.push({
      records: end,
      rate: (end - start) / seconds,
      seconds,
      peakBytes: peakResidentBytes(),
      depth,
      stallMs,
    });
    if (process.stderr.isTTY) console.error(`${formatCount(end)} records, ${formatBytes(peakResidentBytes())}`);
  }
  return { stages, seconds: stages.reduce((sum, { seconds }) => sum + seconds, 0) };
}
