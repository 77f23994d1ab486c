// The threads that all the stores of a process share. Each test has a process of its own, to count them in.

import { expect, test } from 'vitest';
import { IS_LONG } from '../../support/scale.js';
import { fixture, freshPath, runScript } from '../../support/stores.js';

const PRELUDE = `
  const threads = [];
  process.on('worker', (thread) => threads.push(thread));
  const living = () => threads.filter(({ threadId }) => threadId > 0).length;
  const small = (name, options) => open(args[0] + name, { memoryBytes: 1 << 20, workers: 2, ...options });
  const user = (module) => ({ operator: { name: 'own', module } });`;

async function resultOf(script, args = []) {
  const { stdout } = await runScript(PRELUDE + script, { args: [freshPath(), ...args] });
  return JSON.parse(stdout);
}

test('thirty stores share two threads, and the last to close ends them', async () => {
  const result = await resultOf(`
    const stores = await Promise.all(Array.from({ length: 30 }, (_, index) => small(index)));
    await Promise.all(stores.map((db, index) => db.put('key', index).then(() => db.flush())));
    const last = stores.pop();
    await Promise.all(stores.map((db) => db.close()));
    await last.put('more', 1).then(() => last.flush());
    const { flushes, backgroundError } = last.stats();
    await last.close();
    console.log(JSON.stringify({ started: threads.length, left: living(), flushes, backgroundError }));`);
  expect(result).toEqual({ started: expect.toBeOneOf([1, 2]), left: 0, flushes: 2 });
});

// It waits for a real timer.
test.runIf(IS_LONG)('idle threads end while their store is open, and start again when needed', async () => {
  const result = await resultOf(`
    const db = await small('');
    await db.put('key', 1).then(() => db.flush());
    const started = threads.length;
    while (living() > 0) await new Promise((resolve) => setTimeout(resolve, 50));
    await db.put('key', 2).then(() => db.flush());
    console.log(JSON.stringify([started > 0, living() > 0, db.stats().backgroundError ?? null]));
    await db.close();`);
  expect(result).toEqual([true, true, null]);
});

test('stores whose operators have one name each keep their own, on one thread', async () => {
  const script = `
    const [sums, sets] = [await small('a', { ...user(args[1]), workers: 1 }), await small('b', { ...user(args[2]), workers: 1 })];
    for (const each of [1, 2]) {
      await Promise.all([sums.delta('k', { total: each, inWorker: false }), sets.delta('k', new Set([each]))]);
      await Promise.all([sums.optimize(), sets.optimize()]);
    }
    console.log(JSON.stringify([sums.get('k'), [...sets.get('k')]]));
    await Promise.all([sums.close(), sets.close()]);`;
  expect(await resultOf(script, [fixture('witness.js'), fixture('union.js')])).toEqual([
    { total: 3, inWorker: true },
    [1, 2],
  ]);
});

test("a store that is written without end does not starve another's flush", async () => {
  const result = await resultOf(`
    const [busy, quiet] = [await small('a', { memtableBytes: 4096, mergeFactor: 2 }), await small('b')];
    let isDone = false;
    const writing = (async () => {
      for (let index = 0; !isDone; index++) await busy.put((index * 7919) % 100_003, 'x'.repeat(200));
    })();
    while (busy.stats().merges < 3) await new Promise((resolve) => busy.on('flush', resolve));
    for (let round = 0; round < 5; round++) await quiet.put(round, 1).then(() => quiet.flush());
    isDone = true;
    await writing;
    console.log(quiet.stats().flushes);
    await Promise.all([busy.close(), quiet.close()]);`);
  expect(result).toBe(5);
});

test('an operator that kills its thread does not cost another store its threads, or report there', async () => {
  const script = `
    const sound = await small('sound', { ...user(args[2]), workers: 1 });
    const errors = [];
    sound.on('backgroundError', ({ error }) => errors.push(error.message));
    const dying = await small('dying', { ...user(args[1]), workers: 1 });
    dying.on('backgroundError', () => {});
    const addTwice = (db, key, operand) => [db.delta(key, operand), db.delta(key, operand)];
    for (let round = 0; round < 4; round++) {
      await Promise.all([...addTwice(dying, 'k', 1), sound.put(round, 0)]);
      await Promise.all([dying.flush(), sound.flush()]);
    }
    await Promise.all(addTwice(sound, 'k', { total: 1, inWorker: false }));
    await sound.flush();
    console.log(JSON.stringify({ dying: dying.get('k'), sound: sound.get('k'), errors }));
    await Promise.all([sound.close(), dying.close()]);`;
  expect(await resultOf(script, [fixture('dies-in-worker.js'), fixture('witness.js')])).toEqual({
    dying: 8,
    sound: { total: 2, inWorker: true },
    errors: [],
  });
});
