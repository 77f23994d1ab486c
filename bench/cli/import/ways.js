// A way is a shell script that turns ../input into sorted sums, within the same memory budget where it takes one. Its
// `result` is a file of text, or a store, from which `untimed` then makes that file.

import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { timed } from '../../lib/measure.js';
import { checkSums } from './files.js';

export const BUDGET_MIB = 256;

const VARIABLES = {
  NODE: process.execPath,
  MAIN: fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url)),
  DUCKDB: fileURLToPath(new URL('duckdb.js', import.meta.url)),
  LC_ALL: 'C',
};

const atTabs = (line) => line.split('\t');

function cellsOfScan(line) {
  const [key, value] = atTabs(line);
  return key[0] === '[' ? [...JSON.parse(key), ...Object.values(JSON.parse(value))] : [key, value];
}

export function runfoldWays(flags) {
  const load = `"$NODE" "$MAIN" import store ../input ${flags} --memory ${BUDGET_MIB}M`;
  const scan = '"$NODE" "$MAIN" scan store > sums.tsv';
  return [
    { name: 'runfold', result: 'store', script: load, untimed: scan, cellsOf: cellsOfScan },
    { name: 'runfold', result: 'text', script: `${load}\n${scan}`, cellsOf: cellsOfScan },
  ];
}

/** It is told the types, so it detects nothing. A sum has 128 bits unless it is cast, which would make it slower. */
export function duckdbWays(source, keys, sums) {
  const run = (sql) => `"$NODE" "$DUCKDB" ${BUDGET_MIB} "${sql}"`;
  const totals = Object.entries(sums).map(([column, type]) => `sum(${column})::${type}`);
  const query = `SELECT ${keys}, ${totals} FROM ${source} GROUP BY ${keys} ORDER BY ${keys}`;
  const toText = (rows) => `COPY (${rows}) TO 'sums.tsv' (DELIMITER '\t', HEADER false)`;
  const attach = "ATTACH 'sums.duckdb' AS db";
  const save = run(`${attach}; CREATE TABLE db.sums AS ${query}; CHECKPOINT db`);
  return [
    { name: 'DuckDB', result: 'store', script: save, untimed: run(`${attach}; ${toText('FROM db.sums')}`) },
    { name: 'DuckDB', result: 'text', script: run(toText(query)) },
  ];
}

/** No journal, no syncs and no index, typed columns, and threads for the sorter. */
export const SQLITE_WAY = {
  name: 'sqlite3',
  result: 'text',
  script: `sqlite3 -bail orders.db > sums.tsv <<'SQL'
.output /dev/null
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA page_size = 65536;
PRAGMA cache_size = -16384;
PRAGMA threads = 4;
CREATE TABLE orders (customer TEXT, day TEXT, amount INTEGER);
.import --csv --skip 1 ../input orders
.output stdout
.mode tabs
SELECT customer, sum(amount) FROM orders GROUP BY customer ORDER BY customer;
SQL`,
};

/** A buffer that fits the processor's cache can beat a large one. */
export const SORT_WAYS = [16, BUDGET_MIB].map((mib) => ({
  name: `sort -S ${mib}M, uniq -c`,
  result: 'text',
  script: `sort -S ${mib}M -T . ../input | uniq -c > sums.tsv`,
  cellsOf: (line) => /^ *(\d+) (.*)/.exec(line).slice(1).reverse(),
}));

export const AWK_WAY = {
  name: 'awk with all keys in memory, sort',
  result: 'text',
  script: `awk '{ counts[$0]++ } END { for (line in counts) print line "\\t" counts[line] }' ../input | sort > sums.tsv`,
};

/** From the start of its first process. GNU time gives the peak of the largest one. */
export async function runWay({ script, untimed, cellsOf = atTabs }, dir, expected, fields) {
  const cwd = join(dir, 'work');
  mkdirSync(cwd);
  const run = (program, ...args) => promisify(execFile)(program, args, { cwd, env: { ...process.env, ...VARIABLES } });
  const seconds = await timed(() => run('time', '-f', '%M', '-o', 'peak.txt', 'bash', '-eo', 'pipefail', '-c', script));
  if (untimed) await run('bash', '-c', untimed);
  checkSums(join(cwd, 'sums.tsv'), expected, fields, cellsOf);
  const peakBytes = Number(readFileSync(join(cwd, 'peak.txt'), 'utf8')) * 1024;
  rmSync(cwd, { recursive: true });
  return { seconds, peakBytes };
}
