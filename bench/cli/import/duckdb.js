// Runs SQL in DuckDB, as its own command would. Usage: node duckdb.js MEMORY_MIB SQL

import { DuckDBInstance } from '@duckdb/node-api';

const [mib, sql] = process.argv.slice(2);
const instance = await DuckDBInstance.create(':memory:', {
  threads: '2',
  memory_limit: `${mib}MiB`,
  temp_directory: 'spill',
  autoinstall_known_extensions: 'false',
});
const connection = await instance.connect();
await connection.run(sql);
connection.closeSync();
instance.closeSync();
