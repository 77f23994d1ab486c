import { FILES } from './files.js';
import { AWK_WAY, duckdbWays, runfoldWays, SORT_WAYS, SQLITE_WAY } from './ways.js';

const SUM = '-k customer -v amount --as delta';
const ORDERS = "{customer: 'VARCHAR', day: 'VARCHAR', amount: 'INTEGER'}";
const MONEY = 'DECIMAL(18,2)';
const SALES = `{region: 'VARCHAR', customer: 'VARCHAR', day: 'VARCHAR', amount: '${MONEY}', tax: '${MONEY}', items: 'INTEGER'}`;

const csvOf = (columns) => `read_csv('../input', header = true, auto_detect = false, columns = ${columns})`;
const JSON_ORDERS = `read_json('../input', format = 'newline_delimited', columns = ${ORDERS})`;

/** `target` is the peer that runfold has to reach. */
export const JOBS = {
  sums: {
    title: 'A CSV summed by key',
    file: FILES.orders,
    target: 'DuckDB',
    ways: [...runfoldWays(SUM), ...duckdbWays(csvOf(ORDERS), 'customer', { amount: 'BIGINT' }), SQLITE_WAY],
  },
  groups: {
    title: 'Two keys and three sums, two of them money',
    file: FILES.sales,
    ways: [
      ...runfoldWays('-k region -k customer --sum amount --sum tax --sum items'),
      ...duckdbWays(csvOf(SALES), 'region, customer', { amount: MONEY, tax: MONEY, items: 'BIGINT' }),
    ],
  },
  json: {
    title: 'JSON Lines summed by key',
    file: FILES.ordersInJson,
    ways: [...runfoldWays(SUM), ...duckdbWays(JSON_ORDERS, 'customer', { amount: 'BIGINT' })],
  },
  lines: {
    title: 'The equal lines of a log, counted',
    file: FILES.log,
    ways: [...runfoldWays('--format lines'), ...SORT_WAYS, AWK_WAY],
  },
};
