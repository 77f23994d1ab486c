// What every host must be able to do. Each job is given a new folder, and throws if a result is wrong.

const { deepStrictEqual: same, ok, rejects } = require('node:assert');
const { mkdtempSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Distinct, mergeStores, open, RunfoldError, verify } = require('runfold');
const { clusterExecutor } = require('runfold/cluster');
const { Documents } = require('runfold/documents');
const { KeyvRunfold } = require('runfold/keyv');
const { RunfoldLevel } = require('runfold/level');
const { Multimap } = require('runfold/multimap');
const { Table } = require('runfold/tables');

const SMALL = { memtableBytes: 65536, mergeFactor: 2 };

const failsWith = (code, call, message = /./) =>
  rejects(call, (error) => error instanceof RunfoldError && error.code === code && message.test(error.message));

async function count(path, workers) {
  const db = await open(path, { ...SMALL, workers });
  const [flushes, errors] = [[], []];
  db.on('flush', (flush) => flushes.push(flush));
  db.on('backgroundError', ({ error }) => errors.push(error));
  for (let index = 0; index < 40_000; index++) await db.delta(`word${index % 10_000}`, 1);
  await db.flush();
  await db.ingest(
    Array.from({ length: 20_000 }, (_, index) => [`word${index}`, 10]),
    { as: 'delta' },
  );
  await db.optimize();
  ok(flushes.length > 1 && db.stats().merges > 0);
  await db.close();
  same(errors, []);

  await mergeStores([path, path], `${path}-twice`, { as: 'delta', workers });
  same((await verify(`${path}-twice`)).damage, []);
  const twice = await open(`${path}-twice`);
  same([twice.count(), twice.get('word7'), twice.get('word19999')], [20_000, 28, 20]);
  await twice.close();
}

exports.freshPath = () => join(mkdtempSync(join(__dirname, 'stores-')), 'store');

exports.jobs = {
  'counts through flushes, an ingest and merges, on worker threads': (path) => count(path, 2),
  'does the same on the calling thread': (path) => count(path, 0),

  async 'runs an operator of its own here and on a worker thread'(path) {
    const db = await open(path, { ...SMALL, operator: { name: 'witness', module: join(__dirname, 'witness.cjs') } });
    for (let round = 0; round < 3; round++) {
      for (let key = 0; key < 3000; key++) await db.delta(key, { total: 1, inWorker: false });
      await db.flush();
    }
    await db.optimize();
    await db.delta(7, { total: 1, inWorker: false });
    same(db.get(7), { total: 4, inWorker: true });
    await db.close();
  },

  async 'reads back each kind of value, in the types of this realm'(path) {
    const values = [
      { list: [1.5, 2n ** 70n, null], text: 'é'.repeat(5000) },
      new Map([['when', new Date(5000)]]),
      new Set(['a']),
      Buffer.from('ab'),
    ];
    const db = await open(path, { operator: { fields: { users: 'distinct', bytes: 'concat' } } });
    for (const [key, value] of values.entries()) await db.put(key, value);
    // A clone is made in Node's own realm.
    await db.put('clone', structuredClone(values[1]));
    for (const users of ['ann', 'bo', 'ann']) await db.delta('page', { users, bytes: Uint8Array.of(1) });
    await db.close();
    const reader = await open(path, { readOnly: true });
    same(reader.getMany([...values.keys(), 'clone']), [...values, values[1]]);
    const { users, bytes } = reader.get('page');
    same([Distinct.fromBytes(Buffer.from(users.toBytes())).size, [...bytes]], [2, [1, 1, 1]]);
    await reader.close();
  },

  async 'refuses a second writer, and says what the system said'(path) {
    const db = await open(path);
    await failsWith('RUNFOLD_LOCKED', () => open(path));
    await db.close();
    await (await open(path)).close();
    writeFileSync(`${path}-file`, '');
    await failsWith('RUNFOLD_IO', () => open(join(`${path}-file`, 'store')), /ENOTDIR.*not a directory/i);
  },

  async 'runs the models and the adapters'(path) {
    const db = await open(path);
    const [tags, table, notes] = [new Multimap(db, 'tags'), await Table.open(db, 'cells'), new Documents(db, 'notes')];
    const [level, keyv] = [new RunfoldLevel(`${path}-level`), new KeyvRunfold(`${path}-keyv`)];
    await level.open();
    await Promise.all([tags.add('a', 1), table.set('a', 'b', 2), notes.put('a', { n: 3 })]);
    await Promise.all([level.put('a', '4'), keyv.set('a', '5')]);
    same(
      [[...tags.values('a')], table.get('a', 'b'), notes.get('a').value, await level.get('a'), await keyv.get('a')],
      [[1], 2, { n: 3 }, '4', '5'],
    );
    await Promise.all([db.close(), level.close(), keyv.disconnect()]);
    same(clusterExecutor({ redis: 'redis://127.0.0.1:1' }).kind, 'cluster');
  },
};
