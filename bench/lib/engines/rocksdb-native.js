// RocksDB. Bloom filters are on by default; the binding has no sync reads, merge operators or choice of compression.

import { once } from 'node:events';
import RocksDB from 'rocksdb-native';
import { ADDERS, tally } from '../sums.js';
import { isCounters, MIB, syncFiles, TEXT_CODECS } from './shared.js';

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
  function putEncoded(keys, values) {
    const batch = db.write({ capacity: keys.length, autoDestroy: true });
    for (let i = 0; i < keys.length; i++) batch.tryPut(keys[i], valueCodec.encode(values[i]));
    return batch.flush();
  }

  // One multi-get, since each single get is a trip to the thread pool.
  async function getEncoded(keys) {
    const batch = db.read({ capacity: keys.length, autoDestroy: true });
    const pending = keys.map((key) => batch.get(key));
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

  const add = ADDERS[types.value];
  async function incrementBatch(keys, amounts) {
    const sums = tally(keys.map(keyCodec.encode), amounts, add);
    const distinct = [...sums.keys()];
    const before = await getEncoded(distinct);
    const after = distinct.map((key, i) => add(before[i], sums.get(key)));
    return putEncoded(distinct, after);
  }

  return {
    put: (key, value) => db.put(keyCodec.encode(key), valueCodec.encode(value)),
    putBatch: (keys, values) => putEncoded(keys.map(keyCodec.encode), values),
    incrementBatch,
    async incrementAndGet(key) {
      const total = add((await getEncoded([key]))[0], 1);
      await putEncoded([key], [total]);
      return total;
    },
    getBatch: (keys) => getEncoded(keys.map(keyCodec.encode)),
    scan: (sink) => stream({ capacity: 1000 }, sink),
    // A fetch that comes back short ends the stream without another trip.
    scanFrom: (start, limit, sink) => stream({ gte: keyCodec.encode(start), limit, capacity: limit + 1 }, sink),
    // Its only durable call is flush(), which also writes a table. Syncing the logs is as safe and costs less.
    sync: () => syncFiles(dir, '.log'),
    optimize: () => db.compact(),
    close: () => db.close(),
  };
}
