// put, delta and delete.

import { existsSync } from 'node:fs';
import { open } from 'runfold';
import { describe, expect, test } from 'vitest';
import { freshPath, makeStore, rowsAt } from '../support/stores.js';
import { runfold, saying, storeOf } from './support.js';

/** Runs lines such as `put a 1` on one store, quietly. */
function on(store) {
  return (line) => {
    const [verb, ...words] = line.split(' ');
    return runfold([verb, store, '--quiet', ...words]);
  };
}

const done = (stdout = '', ...warning) => ({ code: 0, stdout, stderr: warning.length > 0 ? saying(...warning) : '' });
const refused = (code, ...parts) => ({ code, stdout: '', stderr: saying(...parts) });

test('put creates a store, and takes text, JSON and array keys', async () => {
  const store = freshPath();
  for (const line of [
    'put a 007',
    'put b -- -x',
    'put c {"n":{"$bigint":"1"}} --json',
    'put d e -5',
    'put 7 null -j --json',
  ]) {
    expect(await on(store)(line)).toEqual(done());
  }
  expect(await rowsAt(store)).toEqual([
    [7, null],
    ['a', '007'],
    ['b', '-x'],
    ['c', { n: 1n }],
    [['d', 'e'], '-5'],
  ]);
});

test.each([
  ['put a', 2, 'the value'],
  ['put a {b --json', 2, 'not JSON'],
  ['put a b -j', 2, 'double quotes'],
  ['put a b --ttl 5', 2, '90s'],
  ['put a b --id ', 2, 'empty'],
  ['delta a 1,5', 3, 'not a number'],
  ['delta a 1e999', 3, 'not a number'],
  ['delta a {"n":"x"} --ttl 1h', 3, "operator 'add'"],
  ['delete a', 4, 'store'],
])('%j leaves no store', async (line, code, message) => {
  const store = freshPath();
  expect([await on(store)(line), existsSync(store)]).toEqual([refused(code, message), false]);
});

describe('delta', () => {
  test.each([
    ['add', ['0.3', '-0.1'], '0.2'],
    ['add', ['9007199254740993', '+1'], '9007199254740994'],
    ['add', ['{"a":1}', '{"a":2,"b":-1}'], '{"a":3,"b":-1}'],
    ['max', ['9', '10'], '10'],
    ['max', ['2024-02-01', '2024-01-31'], '2024-02-01'],
    ['concat', ['1', '2'], '12'],
    ['distinct', ['7', '007', '7'], '2'],
    ['user:distinct', ['{"n":1,"user":"a"}', '{"n":1,"user":"a"}'], '{"n":2,"user":1}'],
  ])('under %s combines %j', async (operator, [first, ...others], total) => {
    const run = on(freshPath());
    let result = await run(`delta k ${first} --operator ${operator}`);
    for (const amount of others) result = await run(`delta k ${amount}`);
    expect([result, await run('get k')]).toEqual([done(`${total}\n`), done(`${total}\n`)]);
  });

  test('is refused where it would make the key unreadable', async () => {
    const rows = [
      ['number', 1],
      ['object', { n: 'x' }],
      ['text', '5'],
    ];
    const store = await storeOf(rows);
    expect(await on(store)('delta text 1')).toEqual(refused(3, '"5"', 'Nothing was changed', '--json'));
    expect(await on(store)('delta number {"n":1}')).toEqual(refused(3, 'Nothing was changed'));
    expect(await on(store)('delta object {"n":1}')).toEqual(refused(3, '{"n":"x"}'));
    expect(await rowsAt(store)).toEqual(rows);
  });

  test('leaves a key that is unreadable already to put and delete', async () => {
    const store = await makeStore((db) => db.batch().put('a', 'x').delta('a', 1).put('b', 'x').delta('b', 1).commit());
    const run = on(store);
    expect(await run('delta a 1')).toEqual(refused(3, 'A put or a delete'));
    expect([await run('put a 1'), await run('delete b'), await rowsAt(store)]).toEqual([done(), done(), [['a', '1']]]);
  });
});

test('put warns when it turns a number into text', async () => {
  expect(await on(await storeOf([['hits', 5]]))('put hits 0')).toEqual(done('', 'now the text', '--json'));
});

test('a write with an id applies once', async () => {
  const store = freshPath();
  const run = on(store);
  const lines = ['delta n 5 --id a', 'put t old --id b', 'delete later --id c'];
  for (const line of [...lines, 'put t new', 'put later 1', ...lines]) expect((await run(line)).code).toBe(0);
  expect(await rowsAt(store)).toEqual([
    ['later', '1'],
    ['n', 5],
    ['t', 'new'],
  ]);
  expect(await runfold(['delta', store, 'n', '5', '--id', 'a'])).toEqual(done('5\n', 'applied before'));
});

describe('the type of a key', () => {
  test('follows a store of numbers, until it has text', async () => {
    const store = await storeOf([
      [10, 1],
      [20, 1],
    ]);
    const run = on(store);
    expect([await run('delta 10 1'), await run('put 30 x')]).toEqual([done('2\n'), done()]);
    expect(await runfold(['delete', store, '20'])).toEqual(done('', 'Deleted the number key 20'));
    expect(await run('put abc x')).toEqual(done('', 'first key that is text'));
    expect(await run('delete 10')).toEqual(refused(1, 'nothing was deleted', "--json-keys '10'"));
    expect(await run('delete 99')).toEqual(done());
    expect(await run('delta 10 7')).toEqual(done('7\n', 'new key', "--json-keys '10'"));
    expect(await rowsAt(store)).toEqual([
      [10, 2],
      [30, 'x'],
      ['10', 7],
      ['abc', 'x'],
    ]);
  });

  test('follows the neighbours of a new array key', async () => {
    const store = await storeOf([[['Oslo', 2023], 1]]);
    for (const line of ['delta Oslo 2024 2', 'delta Lima 2024 3']) await on(store)(line);
    expect(await rowsAt(store)).toEqual([
      [['Lima', 2024], 3],
      [['Oslo', 2023], 1],
      [['Oslo', 2024], 2],
    ]);
  });
});

describe('--ttl', () => {
  /** The store's default, and then the minutes that each key has left. */
  async function livesIn(store, ...keys) {
    const db = await open(store, { readOnly: true });
    const lives = [db.ttlMs, ...keys.map((key) => Math.ceil((db.expiresAt(key) - Date.now()) / 60_000))];
    await db.close();
    return lives;
  }

  test('turns expiry on for that row alone, and only once a write needs it', async () => {
    const store = await storeOf([['old', 'x']]);
    const run = on(store);
    expect([(await run('delta old 1 --ttl 1h')).code, await run('put a x --ttl forever')]).toEqual([3, done()]);
    expect(await livesIn(store)).toEqual([undefined]);
    expect([await run('delta n 1 --ttl 1h'), await run('put b x')]).toEqual([done('1\n'), done()]);
    expect(await livesIn(store, 'n', 'old', 'b')).toEqual([Infinity, 60, Infinity, Infinity]);
    expect(await runfold(['delta', store, 'n', '1'])).toEqual(done('2\n', 'no longer expires'));
  });

  test("leaves a store's default as it is", async () => {
    const store = await makeStore(() => {}, { ttlMs: 600_000 });
    for (const line of ['put a x --ttl 2h', 'put b x --ttl forever', 'put c x']) await on(store)(line);
    expect(await livesIn(store, 'a', 'b', 'c')).toEqual([600_000, 120, Infinity, 10]);
  });

  test('is refused beside documents', async () => {
    const store = await storeOf([[['documents', 'users'], 1]]);
    expect(await on(store)('put a x --ttl 1h')).toEqual(refused(2, 'documents or tables'));
    expect(await livesIn(store)).toEqual([undefined]);
  });
});
