// Worker threads that die, fail or never start.

import { expect, test } from 'vitest';
import { numbered } from '../../support/keys.js';
import { numberedRows, TINY, userOperator } from '../../support/rows.js';
import { eventsOf, fixture, freshPath, openStore, rowsAt, runScript } from '../../support/stores.js';

test.each(['dies-in-worker', 'fails-in-worker'])('with an operator that %s, every call settles', async (name) => {
  const [path, operator] = [freshPath(), userOperator(name)];
  const db = await openStore({ ...TINY, workers: 2, operator }, path);
  const failures = eventsOf(db, 'backgroundError');
  for (let count = 0; count < 6000; count++) await db.delta(numbered(count % 20), 1);
  await db.flush();
  await db.optimize();
  await db.close();
  expect(failures[0]).toMatchObject({ error: { code: 'RUNFOLD_IO' }, fatal: false });
  expect(await rowsAt(path, { operator })).toEqual(numberedRows(20, () => 300));
});

const WITNESSED = `
    const db = await open(args[0], { workers: 1, memtableBytes: 4096, operator: { name: 'witness', module: args[1] } });
    for (let count = 0; count < 1000; count++) await db.delta('k', { total: 1, inWorker: false });
    await db.optimize();
    console.log(JSON.stringify(db.get('k')));
    await db.close();`;
const witness = (options) => runScript(WITNESSED, { args: [freshPath(), fixture('witness.js')], ...options });

test('start whatever flags the process has', async () => {
  const flags = ['--expose-gc', '--max-old-space-size=512', '--import', './test/fixtures/fails-in-worker.js'];
  const { stdout, stderr } = await witness({ flags });
  expect([JSON.parse(stdout), stderr]).toEqual([{ total: 1000, inWorker: true }, '']);
});

test('when none can start, the work is done without them and the user is warned', async () => {
  const shellSetup = 'export NODE_OPTIONS="--require ./test/fixtures/no-worker-starts.cjs"';
  const { stdout, stderr } = await witness({ shellSetup });
  expect(JSON.parse(stdout)).toEqual({ total: 1000, inWorker: false });
  expect(stderr).toContain('RUNFOLD_IO');
});
