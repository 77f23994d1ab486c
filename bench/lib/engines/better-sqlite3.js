// SQLite. With a write-ahead log and no syncs, a commit has reached the operating system when it returns.

import { join } from 'node:path';
import Database from 'better-sqlite3';
import { ADDERS, tally } from '../sums.js';
import { AS_IT_IS, MIB, TEXT_CODECS } from './shared.js';

/** A table that holds its rows in key order. */
function clusteredTable({ key, value }) {
  const valueColumn = `value ${value === 'number' ? 'INTEGER' : 'TEXT'}`;
  return key === 'uint32'
    ? `(key INTEGER PRIMARY KEY, ${valueColumn})`
    : `(key TEXT PRIMARY KEY, ${valueColumn}) WITHOUT ROWID`;
}

// Wide rows load faster when they are appended and only a slim index takes the random inserts.
const APPENDED_TABLE = '(key TEXT PRIMARY KEY, value TEXT)';

export function openStore(dir, types) {
  const { encode, decode } = TEXT_CODECS[types.value === 'object' ? 'object' : 'string'];
  const keyCodec = types.key === 'pair' ? TEXT_CODECS.pair : AS_IT_IS;
  const db = new Database(join(dir, 'store.db'));
  // The page size stays at 4 KiB: larger pages help batches a little, but slow counters and each small commit.
  db.exec(`
    PRAGMA locking_mode = EXCLUSIVE;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = OFF;
    PRAGMA wal_autocheckpoint = 50000;
    PRAGMA cache_size = -${256 * 1024};
    PRAGMA mmap_size = ${2000 * MIB};
    CREATE TABLE IF NOT EXISTS kv ${types.value === 'number' ? clusteredTable(types) : APPENDED_TABLE};
  `);
  const put = db.prepare('INSERT OR REPLACE INTO kv VALUES (?, ?)');
  const add = db.prepare('INSERT INTO kv VALUES (?, ?) ON CONFLICT DO UPDATE SET value = value + excluded.value');
  const get = db.prepare('SELECT value FROM kv WHERE key = ?').pluck();
  const all = db.prepare('SELECT key, value FROM kv ORDER BY key').raw();
  const from = db.prepare('SELECT key, value FROM kv WHERE key >= ? ORDER BY key LIMIT ?').raw();

  function emit(rows, sink) {
    for (const row of rows) sink.add(keyCodec.decode(row[0]), decode(row[1]));
  }

  const sync = () => db.exec('PRAGMA synchronous = FULL; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA synchronous = OFF');

  return {
    put: (key, value) => put.run(keyCodec.encode(key), encode(value)),
    putBatch: db.transaction((keys, values) => {
      for (let i = 0; i < keys.length; i++) put.run(keyCodec.encode(keys[i]), encode(values[i]));
    }),
    incrementBatch: db.transaction((keys, amounts) => {
      for (const [key, amount] of tally(keys, amounts, ADDERS.number)) add.run(key, amount);
    }),
    // Two statements beat one with RETURNING, which fills a temporary table.
    incrementAndGet(key) {
      add.run(key, 1);
      return get.get(key);
    },
    // No row crosses into JavaScript. Without a WHERE, SQLite would read ON as the start of a join.
    addStore(sourceDir) {
      db.prepare('ATTACH ? AS source').run(join(sourceDir, 'store.db'));
      db.exec(`
        PRAGMA source.mmap_size = ${2000 * MIB};
        INSERT INTO main.kv SELECT key, value FROM source.kv WHERE true
          ON CONFLICT DO UPDATE SET value = value + excluded.value;
        DETACH source;
      `);
    },
    // One transaction spares each get from starting its own.
    getBatch: db.transaction((keys) => keys.map((key) => decode(get.get(keyCodec.encode(key))))),
    scan: (sink) => emit(all.iterate(), sink),
    scanFrom: (start, limit, sink) => emit(from.all(keyCodec.encode(start), limit), sink),
    sync,
    // Reads are fastest from a clustered table, so compaction rebuilds it as one.
    optimize() {
      db.exec(`
        BEGIN;
        CREATE TABLE clustered ${clusteredTable(types)};
        INSERT INTO clustered SELECT key, value FROM kv ORDER BY key;
        DROP TABLE kv;
        ALTER TABLE clustered RENAME TO kv;
        COMMIT;
        VACUUM;
      `);
      sync();
    },
    close: () => db.close(),
  };
}
