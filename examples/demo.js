// Four shops count their sales, each in a store of its own and without a read. The stores are then merged, and every
// total is checked against a count that is kept the plain way. The sales are made up.
// Usage: npm start, or npm start -- FOLDER to count the words in your own files instead.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mergeStores, open } from 'runfold';

const SHOPS = ['Oslo', 'Lima', 'Kyoto', 'Accra'];
const SALES_PER_SHOP = 25_000;
const CUSTOMERS = 20_000;
const GOODS = ['coffee', 'tea', 'bread', 'cheese', 'honey', 'olives', 'rice', 'cocoa', 'figs', 'pepper'];
const KINDS = ['', 'dark ', 'mild ', 'smoked ', 'wild ', 'aged ', 'sweet ', 'fresh ', 'black ', 'red '];
const PRODUCTS = KINDS.flatMap((kind) => GOODS.map((good) => kind + good));
/** The other fields add up. */
const operator = { fields: { customers: 'distinct' } };
/** A large distinct count is an estimate, and this is four times its standard error. */
const ALLOWED_ERROR = 0.032;

/** The same sales at every call. A few products sell far more than the rest. */
function* salesOf(shop) {
  let state = SHOPS.indexOf(shop) + 1;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  for (let sale = 0; sale < SALES_PER_SHOP; sale++) {
    const product = PRODUCTS[Math.floor(random() ** 3 * PRODUCTS.length)];
    yield { product, cents: 99 + Math.floor(random() * 2000), customer: Math.floor(random() * CUSTOMERS) };
  }
}

/** This could run on another machine: it needs nothing from the other shops. */
async function countSales(shop, path) {
  const db = await open(path, { operator });
  let count = 0;
  for (const { product, cents, customer } of salesOf(shop)) {
    const written = db.delta(product, { revenue: cents / 100, sales: 1, customers: customer });
    if (++count % 1000 === 0) await written;
  }
  await db.close();
}

function plainCount() {
  const totals = new Map(
    PRODUCTS.map((product) => [product, { cents: 0, doubles: 0, sales: 0, customers: new Set() }]),
  );
  for (const shop of SHOPS) {
    for (const { product, cents, customer } of salesOf(shop)) {
      const total = totals.get(product);
      total.cents += cents;
      total.doubles += cents / 100;
      total.sales++;
      total.customers.add(customer);
    }
  }
  return totals;
}

/** Throws if a total is wrong. Returns the largest error of a count of customers. */
function check(db, totals) {
  if (db.count() !== totals.size) throw new Error(`The store has ${db.count()} products, and not ${totals.size}.`);
  let worst = 0;
  for (const [product, { cents, sales, customers }] of totals) {
    const row = db.get(product);
    worst = Math.max(worst, Math.abs(row.customers.size / customers.size - 1));
    if (row.revenue !== cents / 100 || row.sales !== sales || worst > ALLOWED_ERROR) {
      throw new Error(`The totals of ${product} are wrong: ${JSON.stringify(row)}`);
    }
  }
  return worst;
}

const figure = (number, places = 0) => number.toLocaleString('en-US', { minimumFractionDigits: places });
const line = (name, ...cells) => `  ${name.padEnd(10)}${cells.map((cell) => cell.padStart(12)).join('')}`;

async function timed(what, work) {
  const startMs = performance.now();
  await work();
  console.log(`${what} in ${Math.round(performance.now() - startMs)} ms`);
}

async function demo(folder) {
  const paths = SHOPS.map((shop) => join(folder, shop));
  for (const [index, shop] of SHOPS.entries()) {
    const what = `${shop.padEnd(5)} wrote ${figure(SALES_PER_SHOP)} made-up sales to its own store, with no read,`;
    await timed(what, () => countSales(shop, paths[index]));
  }
  await timed(`Merged the ${SHOPS.length} stores into one`, () =>
    mergeStores(paths, join(folder, 'all'), { as: 'delta' }),
  );

  const db = await open(join(folder, 'all'), { readOnly: true });
  try {
    const best = db.top(5, { by: 'revenue' });
    console.log(`\n${line('product', 'revenue', 'sales', 'customers')}`);
    for (const [product, { revenue, sales, customers }] of best) {
      const bar = '█'.repeat(Math.round((24 * revenue) / best[0][1].revenue));
      console.log(`${line(product, figure(revenue, 2), figure(sales), figure(customers.size))}  ${bar}`);
    }

    const totals = plainCount();
    const worst = check(db, totals);
    const [product, { revenue }] = best[0];
    console.log(`
Checked all ${totals.size} products against whole cents and sets of customers:
- Every revenue is exact. For ${product} it is ${revenue}, where adding with + gives ${totals.get(product).doubles}.
- A customer of several shops counts once. Counts above 512 are estimates, here at most ${(100 * worst).toFixed(1)}% off.`);
  } finally {
    await db.close();
  }
}

if (process.argv.length > 2) await import('./count-words.js');
else {
  const folder = await mkdtemp(join(tmpdir(), 'runfold-demo-'));
  await demo(folder).finally(() => rm(folder, { recursive: true }));
}
