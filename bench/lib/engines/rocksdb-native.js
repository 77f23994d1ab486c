// RocksDB. Bloom filters are on by default; the binding has no sync reads, merge operators or choice of compression.

import { once } from 'node:events';
import RocksDB from 'rocksdb-native';
import { isCounters, MIB, syncFiles, TEXT_CODECS, tally } from './shared.js';

export async function openStore(dir, types) {
  const keyCodec = TEXT_CODECS[types.key];
  const valueCodec = TEXT_CODECS[types.value];
  const db = new RocksDB(dir, {
    // Many small memtables beat the default two of 64 MiB: inserts are cheaper and flushes do not stall writers.
    writeBufferSize: (isCounters(types) ? 4 : 16) * MIB,
    maxWriteBufferNumber: 8,
    // The block cache cannot be sized, so keep indexes and filters out of it, and make a miss cheap.
    tableCacheIndexAndFilterBlocks: false,
    tableBlockSize: 4096,
  });
  await db.ready();

  // tryPut spares a promise for each record.
  function putBatch(keys, values) {
    const batch = db.write({ capacity: keys.length, autoDestroy: true });
    for (let i = 0; i < keys.length; i++) batch.tryPut(keyCodec.encode(keys[i]), valueCodec.encode(values[i]));
    return batch.flush();
  }

  // One multi-get, since each single get is a trip to the thread pool.
  async function getBatch(keys) {
    const batch = db.read({ capacity: keys.length, autoDestroy: true });
    const pending = keys.map((key) => batch.get(keyCodec.encode(key)));
    batch.tryFlush();
    return (await Promise.all(pending)).map((bytes) => (bytes ? valueCodec.decode(bytes.toString()) : undefined));
  }

  // Events beat `for await`. `capacity` is the number of rows in a fetch, only 8 by default.
  function stream(options, sink) {
    const iterator = db.iterator(options);
    iterator.on('data', (row) =>
      sink.add(keyCodec.decode(row.key.toString()), valueCodec.decode(row.value.toString())),
    );
    return once(iterator, 'close');
  }

  return {
    put: (key, value) => db.put(keyCodec.encode(key), valueCodec.encode(value)),
    putBatch,
    async incrementBatch(keys) {
      const counts = tally(keys);
      const distinct = [...counts.keys()];
      const before = await getBatch(distinct);
      const after = distinct.map((key, i) => (before[i] ?? 0) + counts.get(key));
      return putBatch(distinct, after);
    },
    getBatch,
    scan: (sink) => stream({ capacity: 1000 }, sink),
    // A fetch that comes back short ends the stream without another trip.
    scanFrom: (start, limit, sink) => stream({ gte: keyCodec.encode(start), limit, capacity: limit + 1 }, sink),
    // Its only durable call is flush(), which also writes a table. Syncing the logs is as safe and costs less.
    sync: () => syncFiles(dir, '.log'),
    optimize: () => db.compact(),
    close: () => db.close(),
  };
}
