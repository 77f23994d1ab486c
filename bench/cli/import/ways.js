// Each way is a shell script that turns orders.csv into sums.tsv, within the same memory budget where it takes one.

import { fileURLToPath } from 'node:url';

export const BUDGET_MIB = 256;
export const SUBJECT = 'runfold import, scan';

const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));
export const VARIABLES = { NODE: process.execPath, MAIN, LC_ALL: 'C' };

const IMPORT = `"$NODE" "$MAIN" import store ../orders.csv -k customer -v amount --as delta --memory ${BUDGET_MIB}M`;
const SCAN = '"$NODE" "$MAIN" scan store > sums.tsv';

/** No journal, no syncs and no index, typed columns, and threads for the sorter. */
const sqlite = (database) => `sqlite3 -bail ${database} > sums.tsv <<'SQL'
.output /dev/null
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA page_size = 65536;
PRAGMA cache_size = -16384;
PRAGMA threads = 4;
CREATE TABLE orders (customer TEXT, day TEXT, amount INTEGER);
.import --csv --skip 1 ../orders.csv orders
.output stdout
.mode tabs
SELECT customer, sum(amount) FROM orders GROUP BY customer ORDER BY customer;
SQL`;

const SUM_RUNS = `$1 != key { if (NR > 1) print key "\\t" sum; key = $1; sum = 0 } { sum += $3 } END { print key "\\t" sum }`;
const SUM_IN_MEMORY = `NR > 1 { sums[$1] += $3 } END { for (key in sums) print key "\\t" sums[key] }`;

/** The key comes first and has one length, so whole lines sort rightly, which is quicker than with -k. */
const sortAndAwk = (mib) => `tail -n +2 ../orders.csv | sort -S ${mib}M -T . | awk -F, '${SUM_RUNS}' > sums.tsv`;

/** `isTarget` marks the ways that runfold has to beat. */
export const WAYS = {
  [SUBJECT]: { script: `${IMPORT}\n${SCAN}` },
  'runfold import alone': { script: IMPORT, untimed: SCAN },
  'sqlite3, in a file': { script: sqlite('orders.db'), isTarget: true },
  'sqlite3, in memory': { script: sqlite(':memory:'), isTarget: true },
  // A buffer that fits the processor's cache can beat a large one.
  'sort with 16 MiB, awk': { script: sortAndAwk(16), isTarget: true },
  [`sort with ${BUDGET_MIB} MiB, awk`]: { script: sortAndAwk(BUDGET_MIB), isTarget: true },
  'awk with all keys in memory, sort': { script: `awk -F, '${SUM_IN_MEMORY}' ../orders.csv | sort > sums.tsv` },
};
