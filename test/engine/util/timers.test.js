// Fakes that were there before the import, and Jest, are in the package check.

import { expect, onTestFinished, test, vi } from 'vitest';
import { freshPath, openStore, runScript } from '../../support/stores.js';

test('a store works under fake timers, tells its listeners, and sets none of them', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'setImmediate', 'queueMicrotask', 'performance', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const db = await openStore({ ttlMs: 1000 });
  const flushed = new Promise((resolve) => db.on('flush', resolve));
  await db.put('a', 1);
  await Promise.all([db.flush(), flushed]);
  expect([db.get('a'), vi.getTimerCount()]).toEqual([1, 0]);
  vi.setSystemTime(Date.now() + 1000);
  expect(db.get('a')).toBe(undefined);
  await db.close();
});

test('what a listener throws is an uncaught exception, and the store goes on', async () => {
  const script = `process.on('uncaughtException', (error, origin) => console.log(origin, error.message));
    const db = await open(args[0], { workers: 0 });
    db.on('flush', () => { throw new Error('mine'); });
    await db.put('a', 1);
    await db.close();
    console.log('closed');`;
  expect((await runScript(script, { args: [freshPath()] })).stdout).toBe('uncaughtException mine\nclosed\n');
});
