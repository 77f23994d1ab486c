// Offline merges: the result, and what is left when one fails.

import { deepStrictEqual } from 'node:assert';
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { mergeStores } from 'runfold';
import { describe, expect, test } from 'vitest';
import { Model } from '../../support/model.js';
import { Random } from '../../support/random.js';
import {
  bulkyRows,
  namesBeside,
  numberedRows,
  putAll,
  TINY,
  thrownBy,
  UNMERGED,
  userOperator,
} from '../../support/rows.js';
import {
  codeOf,
  failureOf,
  filesIn,
  fingerprint,
  freshPath,
  makeStore,
  openStore,
  rowsAt,
  runScript,
} from '../../support/stores.js';

const storeOf = (rows, options) => makeStore((db) => putAll(db, rows), options);

function writeRandomly(target, seed, count = 900) {
  const random = new Random(seed);
  for (let index = 0; index < count; index++) {
    const key = random.below(500) + 60 * seed;
    if (random.chance(0.004)) target.deleteRange({ gte: key, lt: key + 40 });
    else target[random.pick(['put', 'insert', 'delta', 'delete'])](key, `${seed}.${index},`);
  }
}

describe('the result', () => {
  const SEEDS = [1, 2, 3, 4];
  const operator = 'concat';
  const STATES = {
    'fully merged': (seed) =>
      makeStore(
        (db) => {
          writeRandomly(db, seed);
          return db.optimize();
        },
        { operator },
      ),
    'in many runs': (seed) => makeStore((db) => writeRandomly(db, seed), { ...TINY, ...UNMERGED, operator }),
    'still in the log of an open store': async (seed) => {
      const path = freshPath();
      const db = await openStore({ operator }, path);
      writeRandomly(db, seed);
      await db.sync();
      return path;
    },
  };

  test.each(Object.keys(STATES))('agrees with the model, for every tag, when the inputs are %s', async (state) => {
    const inputs = await Promise.all(SEEDS.map(STATES[state]));
    for (const [as, options] of [
      [undefined, { workers: 0 }],
      ['insert', { workers: 0, fanIn: 3, ...TINY }],
      ['delta', { workers: 2, fanIn: 2, memoryBytes: 1 << 20 }],
    ]) {
      const expected = new Model();
      for (const seed of SEEDS) {
        const input = new Model();
        writeRandomly(input, seed);
        for (const row of input.range()) expected[as ?? 'put'](...row);
      }
      const output = freshPath();
      await mergeStores(inputs, output, { as, ...options });
      deepStrictEqual(await rowsAt(output, { operator }), expected.range());
      const db = await openStore({ readOnly: true }, output);
      expect(db.stats()).toMatchObject({ depth: 1, runs: 1, trees: filesIn(output, '.tree').length });
      expect(namesBeside(output)).toEqual(['store']);
    }
  });

  test('is a store of its own, and the inputs are as they were', async () => {
    const inputs = [await storeOf(numberedRows(500)), await storeOf(numberedRows(500, undefined, 500))];
    const before = inputs.map(fingerprint);
    const output = join(freshPath(), 'new', 'folder');
    await mergeStores(inputs, output, { workers: 0 });
    expect(inputs.map(fingerprint)).toEqual(before);
    for (const input of inputs) rmSync(input, { recursive: true });
    await makeStore((db) => db.put('more', 1), {}, output);
    expect(await rowsAt(output)).toEqual([...numberedRows(1000), ['more', 1]]);
  });

  test('counts an input as often as it is named, and an empty one as nothing', async () => {
    const [one, empty, output, nothing] = [await storeOf([['k', 2]]), await storeOf([]), freshPath(), freshPath()];
    await mergeStores([empty, one, one, empty, one], output, { as: 'delta', workers: 0 });
    await mergeStores([empty], nothing, { workers: 0 });
    expect([await rowsAt(output), await rowsAt(nothing)]).toEqual([[['k', 6]], []]);
  });

  test('keeps both sides of values that do not combine', async () => {
    const inputs = [await storeOf(Object.entries({ a: 1, b: 'text' })), await storeOf(Object.entries({ a: 2, b: 3 }))];
    const output = freshPath();
    await mergeStores(inputs, output, { as: 'delta', workers: 0 });
    const db = await openStore({}, output);
    expect([db.get('a'), thrownBy(() => db.get('b')).sides]).toEqual([3, ['text', 3]]);
  });

  test("uses the user's operator, which must be given", async () => {
    const union = userOperator('union');
    const inputs = await Promise.all([1, 2].map((member) => storeOf([['k', new Set([member])]], { operator: union })));
    const output = freshPath();
    expect(await codeOf(() => mergeStores(inputs, output, { as: 'delta' }))).toBe('RUNFOLD_OPERATOR_MISMATCH');
    await mergeStores(inputs, output, { as: 'delta', operator: union, workers: 1 });
    expect(await rowsAt(output, { operator: union })).toEqual([['k', new Set([1, 2])]]);
  });

  test('comes from more stores than the process has descriptors', async () => {
    const first = await storeOf(numberedRows(20, () => 1));
    const inputs = Array.from({ length: 300 }, (_, index) => join(dirname(first), `copy-${index}`));
    for (const input of inputs) cpSync(first, input, { recursive: true });
    const output = freshPath();
    const script = "await mergeStores(args.slice(1), args[0], { as: 'delta', workers: 2 });";
    await runScript(script, { args: [output, ...inputs], shellSetup: 'ulimit -n 256' });
    expect(await rowsAt(output)).toEqual(numberedRows(20, () => 300));
  });
});

describe('refusals', () => {
  test('an output that exists, in any form, or is an input', async () => {
    const [input, other] = [await storeOf([['a', 1]]), await storeOf([['b', 2]])];
    const [folder, file, link] = [freshPath(), freshPath(), freshPath()];
    mkdirSync(folder);
    writeFileSync(file, 'mine');
    symlinkSync(input, link, 'junction');
    const before = [input, other].map(fingerprint);
    for (const output of [other, folder, file, input, `${input}/`, link]) {
      expect(await failureOf(() => mergeStores([input], output))).toMatchObject({
        code: 'RUNFOLD_EXISTS',
        message: expect.stringContaining(dirname(output)),
      });
      expect(namesBeside(output)).toEqual(['store']);
    }
    for (const holder of [input, link]) {
      expect(await codeOf(() => mergeStores([input], join(holder, 'inside')))).toBe('RUNFOLD_INVALID_OPTION');
    }
    expect([input, other].map(fingerprint)).toEqual(before);
  });

  test('a missing input, or one with another operator, is named and nothing is made', async () => {
    const [input, other] = [await storeOf([['a', 1]]), await storeOf([['a', 1]], { operator: 'max' })];
    const [missing, output] = [freshPath(), freshPath()];
    for (const [inputs, options, code, named] of [
      [[input, missing], {}, 'RUNFOLD_NOT_FOUND', missing],
      [[input, other], {}, 'RUNFOLD_OPERATOR_MISMATCH', other],
      [[other], { operator: 'add' }, 'RUNFOLD_OPERATOR_MISMATCH', 'max'],
      [[], {}, 'RUNFOLD_INVALID_OPTION', 'inputs'],
      [input, {}, 'RUNFOLD_INVALID_OPTION', 'inputs'],
      [[input], { as: 'delete' }, 'RUNFOLD_INVALID_OPTION', 'delete'],
      [[input], { readOnly: true }, 'RUNFOLD_INVALID_OPTION', 'readOnly'],
    ]) {
      const error = await failureOf(() => mergeStores(inputs, output, options));
      expect(error).toMatchObject({ code, message: expect.stringContaining(named) });
      expect([...namesBeside(output), ...namesBeside(missing)]).toEqual([]);
    }
  });

  test('of two merges to one output, one fails and the other is whole', async () => {
    const [input, output] = [await storeOf(numberedRows(500)), freshPath()];
    const outcomes = await Promise.allSettled([1, 2].map(() => mergeStores([input], output, { workers: 0 })));
    expect(outcomes.flatMap(({ reason }) => (reason ? [reason.code] : []))).toEqual(['RUNFOLD_LOCKED']);
    expect([await rowsAt(output), namesBeside(output)]).toEqual([numberedRows(500), ['store']]);
  });
});

describe('progress and aborts', () => {
  const twoInputs = () => Promise.all([1, 2].map((seed) => storeOf(bulkyRows(1000, seed), TINY)));

  test('progress rises to the total that it gave from the start', async () => {
    const reports = [];
    await mergeStores(await twoInputs(), freshPath(), {
      ...TINY,
      workers: 0,
      onProgress: (each) => reports.push(each),
    });
    const bytes = reports.map((report) => report.bytes);
    expect(new Set(bytes).size).toBeGreaterThan(3);
    expect(bytes).toEqual(bytes.toSorted((a, b) => a - b));
    expect(new Set(reports.map((report) => report.totalBytes))).toEqual(new Set([bytes.at(-1)]));
  });

  test.each([0, 2])('an abort at any point leaves nothing behind (%i workers)', async (workers) => {
    const [inputs, output] = [await twoInputs(), freshPath()];
    const before = inputs.map(fingerprint);
    for (const share of [0, 0.4, 1]) {
      const controller = new AbortController();
      const onProgress = ({ bytes, totalBytes }) => bytes >= share * totalBytes && controller.abort();
      const options = { ...TINY, workers, onProgress, signal: controller.signal };
      expect(await codeOf(() => mergeStores(inputs, output, options))).toBe('RUNFOLD_ABORTED');
      expect(namesBeside(output)).toEqual([]);
    }
    expect(inputs.map(fingerprint)).toEqual(before);
  });

  test('a failure leaves none of the folders that were made for the output', async () => {
    const [input, top] = [await storeOf([['a', 1]]), freshPath()];
    const failing = () => mergeStores([input, freshPath()], join(top, 'merged', 'today'), { workers: 0 });
    expect([await codeOf(failing), namesBeside(top)]).toEqual(['RUNFOLD_NOT_FOUND', []]);
  });
});
