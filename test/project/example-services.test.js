// What the examples of services do as time passes, which their scripts are too short to show.

import { openMerged } from 'runfold';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { count, openShard, pathOf, report, SHARDS, shardOf } from '../../examples/page-stats/stats.js';
import { RateLimitStore } from '../../examples/rate-limiter/store.js';
import { freshPath, openStore } from '../support/stores.js';

const START = Date.UTC(2030, 0, 1);
const at = (ms) => vi.setSystemTime(START + ms);

beforeEach(() => void at(0));
afterEach(() => vi.useRealTimers());

describe('the rate limiter', () => {
  function limiterOn(db, prefix) {
    const store = new RateLimitStore(db, prefix);
    store.init({ windowMs: 1000 });
    return store;
  }

  test('a window ends on time while its client keeps knocking, and its row goes with it', async () => {
    const db = await openStore({ ttlMs: Infinity });
    const [store, seen] = [limiterOn(db), []];
    for (const ms of [0, 600, 999, 1000, 1999]) {
      at(ms);
      const { totalHits, resetTime } = await store.increment('ann');
      seen.push(`${totalHits} until ${resetTime - START}`);
    }
    expect(seen).toEqual(['1 until 1000', '2 until 1000', '3 until 1000', '1 until 2000', '2 until 2000']);
    at(2000);
    expect(db.count()).toBe(0);
  });

  test('requests that race get a count each', async () => {
    const store = limiterOn(await openStore({ ttlMs: Infinity }));
    const windows = await Promise.all(['ann', 'ann', 'bob', 'ann'].map((client) => store.increment(client)));
    expect(windows.map(({ totalHits }) => totalHits)).toEqual([1, 2, 1, 3]);
  });

  test('a decrement neither moves the window nor earns credit', async () => {
    const store = limiterOn(await openStore({ ttlMs: Infinity }));
    await store.increment('ann');
    at(500);
    for (const client of ['ann', 'ann', 'bob']) await store.decrement(client);
    expect([store.get('ann'), store.get('bob')]).toEqual([
      { totalHits: 0, resetTime: new Date(START + 1000) },
      undefined,
    ]);
  });

  test('a reset leaves other clients and limiters alone', async () => {
    const db = await openStore({ ttlMs: Infinity });
    const [api, login] = [limiterOn(db, 'api'), limiterOn(db, 'login')];
    await Promise.all([api.increment('ann'), login.increment('ann'), login.increment('bob')]);
    await login.resetKey('ann');
    expect([...db.keys()].map(String)).toEqual(['api,ann', 'login,bob']);
    await login.resetAll();
    expect([...db.keys()].map(String)).toEqual(['api,ann']);
  });
});

test('page statistics count a view once, and keep a day for 30 days', async () => {
  const [folder, dayMs] = [freshPath(), 24 * 60 * 60_000];
  const shards = await Promise.all(SHARDS.map((shard) => openShard(folder, shard)));
  const paths = SHARDS.map((shard) => pathOf(folder, shard));
  const totals = await openMerged(paths, { as: 'delta' });
  onTestFinished(() => Promise.all([totals, ...shards].map((db) => db.close())));
  const view = (id, day) => count(shards[shardOf(id)], { id, day, page: '/', visitor: 'ann' });
  const days = async () => (await report(totals)).map(({ day, views, visitors }) => `${day} ${views} ${visitors}`);

  for (const id of 'abcdefgh') await view(id, '2030-01-01');
  expect(await view('a', '2030-01-01')).toBe(false);
  expect(shards.filter((db) => db.count() > 0).length).toBeGreaterThan(1);
  at(dayMs);
  await view('i', '2030-01-02');
  at(30 * dayMs - 1);
  expect(await days()).toEqual(['2030-01-01 8 1', '2030-01-02 1 1']);
  at(30 * dayMs);
  expect(await days()).toEqual(['2030-01-02 1 1']);
});
