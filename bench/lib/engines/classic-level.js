// LevelDB. Its Bloom filters are always on, and each write reaches the operating system before it resolves.

import { ClassicLevel } from 'classic-level';
import { ADDERS, tally } from '../sums.js';
import { isCounters, MIB, syncFiles, TEXT_CODECS } from './shared.js';

const ROWS_PER_FETCH = 1000;

export async function openStore(dir, types) {
  const keyCodec = TEXT_CODECS[types.key];
  const valueCodec = TEXT_CODECS[types.value];
  const db = new ClassicLevel(dir, {
    // A larger memtable is slower, as its skip list outgrows the processor's cache. Counters, which also read it,
    // are fastest with the smallest.
    writeBufferSize: (isCounters(types) ? 4 : 32) * MIB,
    cacheSize: 192 * MIB,
    maxFileSize: 32 * MIB,
    // Uncompressed blocks are read straight from mapped files: faster gets, for more disk.
    compression: false,
  });
  await db.open();

  function emit(rows, sink) {
    for (const row of rows) sink.add(keyCodec.decode(row[0]), valueCodec.decode(row[1]));
  }

  const add = ADDERS[types.value];
  function totalWith(encodedKey, amount) {
    const text = db.getSync(encodedKey);
    return add(text && valueCodec.decode(text), amount);
  }

  return {
    put: (key, value) => db.put(keyCodec.encode(key), valueCodec.encode(value)),
    // A chained batch beats an array of operations.
    putBatch(keys, values) {
      const batch = db.batch();
      for (let i = 0; i < keys.length; i++) batch.put(keyCodec.encode(keys[i]), valueCodec.encode(values[i]));
      return batch.write();
    },
    incrementBatch(keys, amounts) {
      const sums = tally(keys.map(keyCodec.encode), amounts, add);
      const batch = db.batch();
      // In key order, neighbours share their path through the memtable, which more than pays for the sort.
      for (const key of [...sums.keys()].sort()) batch.put(key, valueCodec.encode(totalWith(key, sums.get(key))));
      return batch.write();
    },
    async incrementAndGet(key) {
      const total = totalWith(key, 1);
      await db.put(key, valueCodec.encode(total));
      return total;
    },
    // getSync is as fast as getMany or faster.
    getBatch: (keys) => keys.map((key) => valueCodec.decode(db.getSync(keyCodec.encode(key)))),
    async scan(sink) {
      const iterator = db.iterator({ highWaterMarkBytes: MIB });
      let rows = await iterator.nextv(ROWS_PER_FETCH);
      while (rows.length > 0) {
        // Ask first, so that the thread pool fetches while this thread consumes.
        const next = iterator.nextv(ROWS_PER_FETCH);
        emit(rows, sink);
        rows = await next;
      }
      await iterator.close();
    },
    async scanFrom(start, limit, sink) {
      emit(await db.iterator({ gte: keyCodec.encode(start), limit }).all(), sink);
    },
    // It has no call that only syncs. Tables are synced as they are written, which leaves the logs.
    sync: () => syncFiles(dir, '.log'),
    optimize: () => db.compactRange('\x00', '\uffff'),
    close: () => db.close(),
  };
}
