// What abstract-level's suite leaves to each implementation.

import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Quadstore } from 'quadstore';
import { DataFactory } from 'rdf-data-factory';
import { verify } from 'runfold';
import { RunfoldLevel } from 'runfold/level';
import { describe, expect, onTestFinished, test } from 'vitest';
import { flipBit } from '../../support/damage.js';
import { numbered } from '../../support/keys.js';
import { Model } from '../../support/model.js';
import { Random, seeds } from '../../support/random.js';
import { codeOf, failureOf, filesIn, fingerprint, freshPath, makeStore, rowsAt } from '../../support/stores.js';

async function openLevel(options = {}, path = freshPath()) {
  const db = new RunfoldLevel(path, { workers: 0, ...options });
  onTestFinished(() => db.close());
  await db.open();
  return db;
}

async function filled(options, path) {
  const [db, random] = [await openLevel(options, path), new Random(1)];
  await db.batch(
    random.list(5000, (index) => ({ type: 'put', key: numbered(index), value: random.bytes(50).toString('hex') })),
  );
  await db.compactRange('a', 'z');
  return db;
}

test.each(seeds(3))('text and bytes are one key space, through flushes, clears and seeks (seed %i)', async (seed) => {
  const [db, model, random] = [await openLevel({ writeBufferSize: 4096 }), new Model(), new Random(seed)];
  const text = () =>
    random.list(random.pick([0, 1, 2, 3, 70]), () => random.pick(['a', 'b', '\0', 'é', '😀', '\ud800'])).join('');
  const anyForm = (data) => (random.chance(0.5) ? [data, 'utf8'] : [new Uint8Array(Buffer.from(data)), 'view']);
  const AS_BYTES = { keyEncoding: 'buffer', valueEncoding: 'buffer' };
  for (let step = 0; step < 1500; step++) {
    const [[key, keyEncoding], [value, valueEncoding]] = [anyForm(text()), anyForm(text())];
    const range = { gte: Buffer.from(text()), lt: Buffer.from(text()), reverse: random.chance(0.5) };
    const action = random.weighted({ put: 20, del: 3, get: 5, clear: 1, seek: 3 });
    if (action === 'put') {
      await db.put(key, value, { keyEncoding, valueEncoding });
      model.put(Buffer.from(key), Buffer.from(value));
    } else if (action === 'del') {
      await db.batch().del(key, { keyEncoding }).write();
      model.delete(Buffer.from(key));
    } else if (action === 'get') {
      expect(db.getSync(key, { keyEncoding })).toBe(model.get(Buffer.from(key))?.toString());
    } else if (action === 'clear') {
      const limit = random.pick([3, Infinity]);
      await db.clear({ ...range, limit, ...AS_BYTES });
      for (const [cleared] of model.range({ ...range, limit })) model.delete(cleared);
    } else {
      const [iterator, target] = [db.iterator({ ...range, ...AS_BYTES }), Buffer.from(key)];
      const isInside = target.compare(range.gte) >= 0 && target.compare(range.lt) < 0;
      const expected = isInside ? model.range({ ...range, [range.reverse ? 'lte' : 'gte']: target }) : [];
      await iterator.next();
      await db.put(target, 'later', { keyEncoding: 'buffer' });
      model.put(target, Buffer.from('later'));
      iterator.seek(target);
      expect(await iterator.all()).toEqual(expected);
    }
  }
  expect(await db.iterator(AS_BYTES).all()).toEqual(model.range());
  expect(db.store.stats()).toMatchObject({ openIterators: 0, openSnapshots: 0 });
});

test('a long clear with a snapshot spares later keys', async () => {
  const db = await filled();
  const snapshot = db.snapshot();
  await db.put('later', 'value');
  await db.clear({ snapshot });
  expect(await db.keys().all()).toEqual(['later']);
});

test("a store's keys of other types are neither seen nor cleared", async () => {
  const path = await makeStore((db) => db.batch().put('text', 1).put(['array'], 2).put(Buffer.from('key'), 3).commit());
  const db = await openLevel({}, path);
  expect([await db.keys().all(), await codeOf(() => db.get('key'))]).toEqual([['key'], 'LEVEL_DECODE_ERROR']);
  await db.clear();
  await db.close();
  expect(await rowsAt(path)).toEqual([
    ['text', 1],
    [['array'], 2],
  ]);
});

test.each([
  ['get', (db) => db.get('absent')],
  ['has', (db) => db.has('absent')],
  ['put', (db) => db.put('key', 'value')],
  ['iterator', (db) => db.keys().all()],
])('a loop of awaited %s lets timers run', async (_, call) => {
  const db = await openLevel();
  let fired = false;
  setTimeout(() => {
    fired = true;
  });
  for (let count = 0; count < 1e6 && !fired; count++) await call(db);
  expect(fired).toBe(true);
});

describe("Level's error codes", () => {
  test('a second writer is locked out, and a reader is not', async () => {
    const writer = await openLevel();
    await writer.put('a', '1');
    const error = await failureOf(() => openLevel({ multithreading: true }, writer.location));
    expect([error.code, error.cause.code]).toEqual(['LEVEL_DATABASE_NOT_OPEN', 'LEVEL_LOCKED']);
    const reader = await openLevel({ readOnly: true }, writer.location);
    await writer.put('b', '2', { sync: true });
    expect(await reader.keys().all()).toEqual(['a']);
    await reader.store.refresh();
    expect([await reader.keys().all(), await codeOf(() => reader.del('a'))]).toEqual([['a', 'b'], 'LEVEL_READONLY']);
  });

  test('a key or value that is too large fails its whole batch', async () => {
    const db = await openLevel();
    const batchWith = (key, value) => () =>
      db.batch([
        { type: 'put', key: 'first', value: '' },
        { type: 'put', key, value },
      ]);
    expect(await codeOf(batchWith('k'.repeat(16385), ''))).toBe('LEVEL_INVALID_KEY');
    expect(await codeOf(batchWith('k', 'v'.repeat(2 ** 26 + 1)))).toBe('LEVEL_INVALID_VALUE');
    await db.put('k'.repeat(16384), '');
    expect((await db.keys().all()).map((key) => key.length)).toEqual([16384]);
  });

  test('damage fails an iterator each time it is asked, and repair saves the rest', async () => {
    const path = freshPath();
    await (await filled({}, path)).close();
    expect(await RunfoldLevel.repair(path)).toBeUndefined();
    flipBit(filesIn(path, '.tree')[0], 50_000);
    const db = await openLevel({}, path);
    const iterator = db.iterator();
    for (const _ of [1, 2]) expect(await codeOf(() => iterator.nextv(1000))).toBe('LEVEL_CORRUPTION');
    expect(await codeOf(() => RunfoldLevel.repair(path))).toBe('LEVEL_LOCKED');
    await db.close();

    const { rows } = await RunfoldLevel.repair(path);
    expect([rows > 4900 && rows < 5000, (await rowsAt(path)).length]).toEqual([true, rows]);
    const [, kept] = readdirSync(dirname(path)).sort();
    expect((await verify(join(dirname(path), kept))).ok).toBe(false);
  });

  test('a LevelDB folder is named as one, and left alone', async () => {
    const path = freshPath();
    mkdirSync(path);
    for (const name of ['CURRENT', 'LOCK', 'MANIFEST-000002', '000003.log', '000005.ldb'])
      writeFileSync(join(path, name), name);
    const before = fingerprint(path);
    expect((await failureOf(() => openLevel({}, path))).cause.message).toContain('LevelDB');
    expect((await failureOf(() => RunfoldLevel.destroy(path))).message).toContain('LevelDB');
    expect((await failureOf(() => RunfoldLevel.repair(path))).message).toContain('LevelDB');
    expect(fingerprint(path)).toEqual(before);
  });
});

describe("classic-level's extras", () => {
  test('its options are taken, and compression and writeBufferSize act', async () => {
    const others = {
      cacheSize: 1 << 20,
      blockSize: 1024,
      maxOpenFiles: 50,
      blockRestartInterval: 4,
      maxFileSize: 1 << 20,
    };
    const sizes = [];
    for (const compression of [true, false]) {
      const db = await openLevel({ ...others, compression, writeBufferSize: 1 << 16 });
      for (let index = 0; index < 500; index++) await db.put(numbered(index), 'x'.repeat(1000));
      expect(db.store.stats().flushes).toBeGreaterThan(2);
      await db.compactRange('a', 'z');
      sizes.push(await db.approximateSize('a', 'z'));
    }
    expect(sizes[0]).toBeLessThan(sizes[1] / 2);
    expect((await failureOf(() => openLevel({ cacheSize: 'big' }))).cause.message).toContain('cacheSize');
  });

  test('approximateSize follows the range, and compactRange gives space back', async () => {
    const db = await filled();
    const whole = await db.approximateSize('a', 'z');
    expect((await db.approximateSize('a', numbered(2500))) / whole).toBeCloseTo(0.5, 0.7);
    expect(await db.approximateSize('x', 'z')).toBe(0);
    await db.clear({ gte: numbered(10) });
    await db.compactRange('a', 'z');
    expect(await db.approximateSize('a', 'z')).toBeLessThan(whole / 50);
    await expect(db.approximateSize('a')).rejects.toThrow(TypeError);
  });

  test('they wait for the database to open', async () => {
    const db = new RunfoldLevel(freshPath());
    expect(await Promise.all([db.approximateSize('a', 'b'), db.compactRange('a', 'b')])).toEqual([0, undefined]);
    await db.close();
    expect(await codeOf(() => db.compactRange('a', 'b'))).toBe('LEVEL_DATABASE_NOT_OPEN');
  });

  test('getProperty', async () => {
    const db = await filled();
    const properties = ['num-files-at-level0', 'num-files-at-level6', 'stats', 'unknown'];
    expect(properties.map((name) => db.getProperty(`leveldb.${name}`))).toEqual([
      '1',
      '0',
      expect.stringContaining('"depth": 1'),
      '',
    ]);
  });

  test('highWaterMarkBytes shortens nextv', async () => {
    const db = await filled();
    expect((await db.iterator({ highWaterMarkBytes: 1000 }).nextv(100)).length).toBe(10);
  });

  test('destroy removes a store, once it is closed', async () => {
    const db = await filled();
    expect(await codeOf(() => RunfoldLevel.destroy(db.location))).toBe('LEVEL_LOCKED');
    await db.close();
    await RunfoldLevel.destroy(db.location);
    expect(existsSync(db.location)).toBe(false);
  });
});

test('Quadstore, a graph database written for Level, runs on it', async () => {
  const [path, terms] = [freshPath(), new DataFactory()];
  const node = (name) => terms.namedNode(`urn:number:${name}`);
  async function withGraph(use) {
    const graph = new Quadstore({ backend: new RunfoldLevel(path, { writeBufferSize: 1 << 16 }), dataFactory: terms });
    await graph.open();
    await use(graph);
    await graph.close();
  }
  const numbers = Array.from({ length: 300 }, (_, index) => index + 1);
  const divisors = (number) => numbers.filter((divisor) => number % divisor === 0);
  await withGraph(async (graph) => {
    for (const number of numbers) {
      await graph.multiPut(divisors(number).map((divisor) => terms.quad(node(divisor), node('divides'), node(number))));
    }
    await graph.del(terms.quad(node(7), node('divides'), node(14)));
  });
  await withGraph(async (graph) => {
    const found = async (pattern, part) =>
      (await graph.get(pattern)).items.map((quad) => Number(quad[part].value.split(':')[2])).sort((a, b) => a - b);
    expect(await found({ object: node(240) }, 'subject')).toEqual(divisors(240));
    expect(await found({ subject: node(7) }, 'object')).toEqual(
      numbers.filter((number) => number % 7 === 0 && number !== 14),
    );
  });
});

test('close waits for a long clear', async () => {
  const db = await filled();
  await Promise.all([db.clear({ limit: 4000 }), db.close()]);
  expect((await rowsAt(db.location)).length).toBe(1000);
});

test('one nextv never reads so much that timers wait', async () => {
  expect((await (await filled()).iterator().nextv(1e6)).length).toBe(1000);
});

test('repair and destroy do nothing where there is no store', async () => {
  const [missing, empty] = [freshPath(), dirname(freshPath())];
  for (const path of [missing, join(missing, 'deeper'), empty]) {
    expect([await RunfoldLevel.repair(path), await RunfoldLevel.destroy(path)]).toEqual([undefined, undefined]);
  }
  expect(readdirSync(dirname(missing))).toEqual([]);
});

test('repair follows a link to the folder', async () => {
  const [path, link] = [freshPath(), freshPath()];
  await (await filled({}, path)).close();
  symlinkSync(path, link);
  flipBit(filesIn(path, '.tree')[0], 50_000);
  await RunfoldLevel.repair(link);
  expect([(await verify(path)).ok, readdirSync(dirname(link))]).toEqual([true, ['store']]);
});

test('a folder that is kept in git can take a database', async () => {
  const path = freshPath();
  mkdirSync(path);
  for (const name of ['.gitkeep', '.gitignore']) writeFileSync(join(path, name), '');
  expect((await openLevel({}, path)).status).toBe('open');
});
