// A group-by in one line, and imports that are safe to run again.

import { open } from 'runfold';
import { expect, test } from 'vitest';
import { Random } from '../support/random.js';
import { freshPath, rowsAt } from '../support/stores.js';
import { fileWith, imported, runfold, saying } from './support.js';

const FLAGS = '-k city --count --sum amount --min amount --max day --first user --last user --distinct user';

function ordersOf(count) {
  const random = new Random(count);
  const sometimes = (value) => (random.chance(0.1) ? null : value);
  return random.list(count, () => ({
    city: `city ${random.below(40)}`,
    amount: sometimes(random.between(-999, 99_999) / 100),
    day: sometimes(`2024-${10 + random.below(3)}-${10 + random.below(20)}`),
    user: sometimes(`user ${random.below(60)}`),
  }));
}

function groupsOf(orders) {
  const cities = [...new Set(orders.map(({ city }) => city))].sort();
  return cities.map((city) => {
    const own = orders.filter((order) => order.city === city);
    const [amounts, days, users] = ['amount', 'day', 'user'].map((name) => own.flatMap((order) => order[name] ?? []));
    const group = {
      count: own.length,
      amount_sum: amounts.reduce((sum, amount) => sum + Math.round(amount * 100), 0) / 100,
      amount_min: Math.min(...amounts),
      day: days.sort().at(-1),
      user_first: users[0],
      user_last: users.at(-1),
      user_distinct: new Set(users).size,
    };
    return [city, group];
  });
}

const asTable = (orders) => `city,amount,day,user\n${orders.map((order) => Object.values(order).join()).join('\n')}`;
const asJson = (orders) => orders.map((order) => JSON.stringify(order)).join('\n');
const plainRows = async (store) => JSON.parse(JSON.stringify(await rowsAt(store)));

test('each field has its operator, over several imports of tables and JSON, and money is exact', async () => {
  const [orders, store] = [ordersOf(12_000), freshPath()];
  for (const contents of [asTable(orders.slice(0, 9000)), asJson(orders.slice(9000))]) {
    const result = await runfold(['import', store, fileWith(contents, 'orders'), '--quiet', ...FLAGS.split(' ')]);
    expect(result).toMatchObject({ code: 0, stderr: '' });
  }
  expect(await plainRows(store)).toEqual(groupsOf(orders));
});

test('a member is the same to the command and to the library', async () => {
  const [orders, store] = [ordersOf(9000), freshPath()];
  await runfold(['import', store, fileWith(asTable(orders)), '-k', 'city', '--distinct', 'user']);
  const db = await open(store);
  for (const { city, user } of orders) if (user !== null) db.delta(city, { user });
  await db.close();
  expect(await plainRows(store)).toEqual(
    groupsOf(orders).map(([city, group]) => [city, { user: group.user_distinct }]),
  );
});

test('a later import may fill some of the fields, and may not change their operators', async () => {
  const store = freshPath();
  const into = (flags) => runfold(['import', store, fileWith('k,a,b\nx,1,2\n'), '-k', 'k', ...flags.split(' ')]);
  expect([(await into('--sum a --max b')).code, (await into('--sum a --count')).code]).toEqual([0, 0]);
  expect(await into('--sum b')).toMatchObject({ code: 2, stderr: saying('--sum', '"b"', 'max', 'new store') });
  expect(await rowsAt(store)).toEqual([['x', { a: 2, b: 2, count: 1 }]]);
});

test('--text and --number say how values compare, and times in two zones get a warning', async () => {
  const table = 'k,a,b,t\nx,9,9,2024-01-01T10:00+01:00\nx,10,10,2024-01-01T09:30Z\n';
  expect(await imported(table, '-k k --max a --text a --last b --number b --max t')).toMatchObject({
    rows: [['x', { a: '9', b: 10 }]],
    stderr: saying('line 3', 'offset'),
  });
});

test.each([
  ['--sum a', '--sum needs --key'],
  ['-k k --count -v a', '--value'],
  ['-k k --sum a --as put', '--as'],
  ['-k k --sum a --id=', '--id'],
  ['-k k --sum nowhere', 'no column "nowhere"'],
  ['-k k --first a --operator first', 'whole values'],
])('%s is refused', async (flags, words) => {
  expect(await imported('k,a\nx,1\n', flags)).toMatchObject({ code: 2, stderr: saying(words), rows: undefined });
});

test('--id makes an import safe to run again, and one that failed has not used its id', async () => {
  const store = freshPath();
  const into = (rows, id) => runfold(['import', store, fileWith(`k,v\n${rows}`), '-k', 'k', '--sum', 'v', '--id', id]);
  expect((await into('a,1', 'May')).code).toBe(0);
  expect(await into('a,1', 'May')).toMatchObject({ code: 0, stderr: saying('"May"', 'nothing was imported') });
  expect([(await into('a,x', 'June')).code, (await into('a,2', 'June')).code]).toEqual([3, 0]);
  expect(await rowsAt(store)).toEqual([['a', { v: 3 }]]);
});
