// A process that writes until it is killed. Usage: node victim.js PATH SEED FIRST_STEP
// It prints the number of each step once that has resolved.

import { writeSync } from 'node:fs';
import { open } from '../../dist/index.js';
import { Random } from '../support/random.js';
import { applyStep, stepAt } from './kills.js';

const [path, seed, first] = process.argv.slice(2).map((text, index) => (index === 0 ? text : Number(text)));
const random = new Random(seed + first);
writeSync(1, `${first - 1}\n`);
const db = await open(path, {
  memtableBytes: random.pick([4096, 32768]),
  mergeFactor: random.pick([2, 4]),
  workers: random.pick([1, 2]),
  durability: random.pick(['process', 'process', 'disk']),
});
// The last steps of its predecessor come again, and their ids must keep them from counting twice.
for (let number = Math.max(first - 20, 1); ; number++) {
  const step = stepAt(seed, number);
  let written;
  if (step.isIngest)
    await db.ingest(
      step.changes.map(([, ...row]) => row),
      { as: 'delta', id: number },
    );
  else written = applyStep(db.batch(), step).commit({ id: number });
  // Some writes are never awaited, and upkeep runs beside the writes.
  if (random.chance(0.2)) continue;
  await written;
  writeSync(1, `${number}\n`);
  if (random.chance(0.003)) db.optimize();
  if (random.chance(0.01)) db.sync();
}
