// Writes numbered batches without end, through flushes and merges on threads, and reports each hundredth once it has resolved.

import { open } from 'runfold';

const [path, slots] = [process.argv[2], Number(process.argv[3])];
const db = await open(path, { memtableBytes: 16 * 1024, mergeFactor: 2, workers: 2 });
db.on('backgroundError', ({ error }) => {
  throw error;
});
process.on('disconnect', () => process.exit());
for (let number = (db.get('batches') ?? 0) + 1; ; number++) {
  await db
    .batch()
    .put(['slot', number % slots], `${number}`.padEnd(200))
    .delta('batches', 1)
    .commit();
  if (number % 100 === 0) await new Promise((sent) => process.send({ number, merges: db.stats().merges }, sent));
}
