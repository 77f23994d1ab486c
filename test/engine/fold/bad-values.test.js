// One value never fails a store, and every limit is checked before the work that it guards.

import { fileURLToPath } from 'node:url';
import { inherits } from 'node:util';
import { mergeStores, repair, verify } from 'runfold';
import { expect, onTestFinished, test } from 'vitest';
import { HOOK } from '../../fixtures/hooked.js';
import { copyOf } from '../../support/damage.js';
import { thrownBy, userOperator } from '../../support/rows.js';
import { IS_LONG } from '../../support/scale.js';
import { freshPath, openStore, runScript } from '../../support/stores.js';

const SMALL_HEAP = ['--max-old-space-size=512'];

test('an instance of a class that only inherits from Error is stored as its fields', async () => {
  function OldError() {
    this.status = 404;
  }
  inherits(OldError, Error);
  const db = await openStore();
  await db.batch().put('k', { count: 1, error: new OldError() }).delta('k', { count: 1 }).commit();
  await db.optimize();
  expect(db.get('k')).toEqual({ count: 2, error: { status: 404 } });
});

test('a store that the first release could not open again, over one such value, opens with that key alone in error', async () => {
  const path = copyOf(fileURLToPath(new URL('../../format-1/unopenable/odd-value', import.meta.url)));
  const [repaired, merged] = [freshPath(), freshPath()];
  expect(await repair(path, repaired, { workers: 0 })).toEqual({ rows: 3, damage: [], suspect: [] });
  await mergeStores([path], merged, { workers: 0 });
  for (const [folder, readOnly] of [
    [path, true],
    [path, false],
    [repaired, false],
    [merged, false],
  ]) {
    const db = await openStore({ readOnly }, folder);
    if (!readOnly) await db.delta('odd', { count: 1 }).then(() => db.optimize());
    const sides = [{ count: 1 }, { count: readOnly ? 1 : 2 }];
    expect(thrownBy(() => db.get('odd'))).toMatchObject({ code: 'RUNFOLD_DELTA_MISMATCH', key: 'odd', sides });
    expect([db.getMany(['a', 'z']), (await verify(folder)).ok]).toEqual([[1, 2], true]);
    if (!readOnly) expect(await db.put('odd', 0).then(() => db.get('odd'))).toBe(0);
  }
});

test.runIf(IS_LONG).each([
  // No less than 512 MiB reaches that limit.
  ['text that grows too long for a string', 9, "'€'.repeat(20 << 20)", 'concat'],
  ['arrays that together outgrow the heap', 3, 'new Array(1500).fill(new Array(3000).fill([]))', 'concat'],
])('%s is an error on that key alone', async (_, count, operand, operator) => {
  const script = `
    let db = await open(args[0], { operator: '${operator}', workers: 1 });
    const operand = ${operand};
    await db.put('other', 'kept');
    for (let count = 0; count < ${count}; count++) await db.delta('big', operand);
    await db.optimize();
    await db.close();
    db = await open(args[0]);
    const seen = [db.get('other'), db.stats().backgroundError ?? null];
    try {
      db.get('big');
    } catch ({ code, key }) {
      seen.push(code, key);
    }
    await db.put('big', 'small');
    console.log(JSON.stringify([...seen, db.get('big')]));
    await db.close();`;
  const { stdout, stderr } = await runScript(script, { args: [freshPath()], flags: SMALL_HEAP });
  expect([JSON.parse(stdout), stderr]).toEqual([['kept', null, 'RUNFOLD_DELTA_MISMATCH', 'big', 'small'], '']);
});

test.each([
  [
    'objects whose fields are numbered',
    'for (let n = 0; n < 30_000; n++) db.delta(1, { [900 + (n % 2)]: 1 })',
    { 900: 15_000, 901: 15_000 },
  ],
  [
    'deltas that never combine',
    'for (let n = 0; n < 600_000; n++) db.delta(1, n % 2 || { n })',
    'RUNFOLD_DELTA_MISMATCH',
  ],
  [
    'a small value that decodes to a huge one',
    'db.put(1, Array(4000).fill(Array(1000).fill({})))',
    'RUNFOLD_DELTA_MISMATCH',
  ],
])('%s do not exhaust a small heap', async (_, write, outcome) => {
  const script = `
    const db = await open(args[0], { workers: 0, memtableBytes: 1 << 19 });
    ${write};
    await db.optimize();
    console.log(JSON.stringify(await (async () => db.get(1))().catch(({ code }) => code)));
    await db.close();`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: ['--max-old-space-size=64'] });
  expect(JSON.parse(stdout)).toEqual(outcome);
});

test('a long mismatch keeps every side, and heals once they combine', async () => {
  const db = await openStore({ operator: userOperator('hooked') });
  onTestFinished(() => delete globalThis[HOOK]);
  globalThis[HOOK] = () => JSON.parse('not now');
  for (let round = 0; round < 2; round++) {
    for (let count = 0; count < 3000; count++) db.delta('k', 1);
    await db.optimize();
  }
  delete globalThis[HOOK];
  await db.delta('k', 1);
  await db.optimize();
  expect(db.get('k')).toBe(6001);
});

// Each call works its way up to the limit of 64 MiB.
test.runIf(IS_LONG)('what is too large is refused before it fills a small heap', async () => {
  const script = `
    const db = await open(args[0], { workers: 0 });
    const shared = (wrap, core) => Array.from({ length: 40 }).reduce(wrap, core);
    const fields = shared((part) => ({ a: part, b: part }), 1);
    const huge = 1n << (1n << 23n);
    const calls = [
      () => db.delta('k', fields),
      () => db.batch().delta('k', fields),
      () => db.ingest([['k', fields]], { as: 'delta' }),
      () => db.combine(fields, 1),
      () => db.combine(1, fields),
      () => db.put('k', shared((part) => [part, part], [])),
      () => db.put('k', shared((part) => new Set([[part], [part]]), 1)),
      () => db.put('k', new Array(1000).fill(huge)),
      () => db.put('k', new Array(1000).fill('\\ufeff'.padEnd(1 << 20))),
      () => db.put('k', (1n << (1n << 29n)) + 1n),
      () => db.get(new Array(1000).fill(huge)),
      () => db.get(shared((part) => [part, part], [])),
      () => db.count({ under: new Array(3e7).fill(1) }),
    ];
    const codes = [];
    for (const call of calls) await (async () => call())().then(() => codes.push('taken'), ({ code }) => codes.push(code));
    console.log(JSON.stringify(codes));
    await db.close();`;
  const { stdout } = await runScript(script, { args: [freshPath()], flags: SMALL_HEAP });
  expect(JSON.parse(stdout)).toEqual(new Array(13).fill('RUNFOLD_TOO_LARGE'));
});
