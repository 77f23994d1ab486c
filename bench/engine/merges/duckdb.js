// Sums the sources with DuckDB. It is no key-value store, so it has no adapter: a source is a table in key order.

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expectSums, sourceBatches, sourceDirs } from '../../lib/counter-stores.js';
import { syncFiles } from '../../lib/engines/shared.js';
import { timed } from '../../lib/measure.js';

const quoted = (path) => `'${path.replaceAll("'", "''")}'`;
const databaseIn = (dir) => quoted(join(dir, 'counters.duckdb'));
const parquetIn = (dir) => quoted(join(dir, 'counters.parquet'));

/** By way. `open` gives a name to select from, and `save` leaves a query's rows in `dir`, safe from a power cut. */
const FORMATS = {
  'GROUP BY, in database files': {
    async open(connection, dir, name) {
      await connection.run(`ATTACH ${databaseIn(dir)} AS ${name} (READ_ONLY)`);
      return `${name}.counters`;
    },
    save: (connection, dir, query) =>
      connection.run(
        `ATTACH ${databaseIn(dir)} AS target; CREATE TABLE target.counters AS ${query}; CHECKPOINT target`,
      ),
  },
  'GROUP BY, in Parquet files': {
    open: (_connection, dir) => `read_parquet(${parquetIn(dir)})`,
    async save(connection, dir, query) {
      await connection.run(`COPY (${query}) TO ${parquetIn(dir)} (FORMAT parquet)`);
      syncFiles(dir, '.parquet');
    },
  },
};

/** Calls `work` with a connection that has the threads and the memory that runfold gets, and may spill into `dir`. */
async function connected({ dir, options }, work) {
  const instance = await DuckDBInstance.create(':memory:', {
    threads: String(options.workers),
    memory_limit: `${options.memoryBytes}B`,
    temp_directory: join(dir, 'spill'),
    autoinstall_known_extensions: 'false',
  });
  const connection = await instance.connect();
  try {
    return await work(connection);
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** Saves each source in every format, and returns the ways to sum them. */
export async function buildSources(input) {
  for (const [number, dir] of sourceDirs(input).entries()) {
    mkdirSync(dir);
    await connected(input, async (connection) => {
      await connection.run('CREATE TABLE unsorted (key VARCHAR, value INTEGER)');
      const appender = await connection.createAppender('unsorted');
      for (const { keys, values } of sourceBatches(input, number)) {
        for (let i = 0; i < keys.length; i++) {
          appender.appendVarchar(keys[i]);
          appender.appendInteger(values[i]);
          appender.endRow();
        }
      }
      appender.closeSync();
      for (const { save } of Object.values(FORMATS)) await save(connection, dir, 'FROM unsorted ORDER BY key');
    });
  }
  return Object.keys(FORMATS);
}

/** With no ORDER BY, rows come as they are stored, so the check also shows that the result is sorted. */
async function scan(connection, table, sink) {
  const result = await connection.stream(`SELECT key, value FROM ${table}`);
  for await (const rows of result.yieldRows()) for (const [key, value] of rows) sink.add(key, Number(value));
}

/** As with the other peers, loading the engine and closing it are not timed. */
export async function sumStores(input) {
  const { open, save } = FORMATS[input.way];
  const output = join(input.dir, 'sums');
  mkdirSync(output);
  const seconds = await connected(input, (connection) =>
    timed(async () => {
      const selects = [];
      for (const [number, dir] of sourceDirs(input).entries()) {
        selects.push(`FROM ${await open(connection, dir, `source${number}`)}`);
      }
      // A sum has 128 bits unless it is cast, which would make it slower to sort and to store.
      const sums = `SELECT key, sum(value)::BIGINT AS value FROM (${selects.join(' UNION ALL ')}) GROUP BY key`;
      await save(connection, output, `${sums} ORDER BY key`);
    }),
  );
  await connected(input, async (connection) => {
    const table = await open(connection, output, 'sums');
    await expectSums(input, (sink) => scan(connection, table, sink));
  });
  return { engine: input.engine, way: input.way, seconds };
}
