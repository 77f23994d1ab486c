// Loads readings that arrive in no order, all or nothing, and then asks for them by sensor and time.
// Usage: node examples/bulk-ingest.js

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'runfold';

const READINGS = 200_000;
const SENSORS = 100;

/** Any iterable, async iterable or stream of pairs will do. Only a part of it is in memory at a time. */
function* readings() {
  for (let count = 0; count < READINGS; count++) {
    const index = (count * 7919) % READINGS;
    const second = Math.floor(index / SENSORS);
    yield [[`sensor-${index % SENSORS}`, second], { celsius: 15 + (second % 10) }];
  }
}

const folder = await mkdtemp(join(tmpdir(), 'runfold-ingest-'));
const db = await open(folder);
try {
  await db.ingest(readings(), { onProgress: ({ records }) => console.log(`${records} records read`) });
  console.log(`${db.count()} readings, ${db.count({ prefix: ['sensor-7'] })} of them from sensor-7`);
  for (const [[sensor, second], { celsius }] of db.range({ prefix: ['sensor-7'], reverse: true, limit: 2 })) {
    console.log(`${sensor} at ${second} s: ${celsius} °C`);
  }

  // One bad record, and none of its source is loaded.
  const faulty = [
    [['sensor-7', 2000], { celsius: 20 }],
    [['sensor-7', Number.NaN], { celsius: 21 }],
  ];
  await db.ingest(faulty).catch((error) => console.log(`${error.code} at position ${error.position}`));
  console.log(`Still ${db.count()} readings`);
} finally {
  await db.close();
  await rm(folder, { recursive: true });
}
