// For both Jest and vitest. FAKE says whether every timer is faked `before` runfold loads, `after` that, or `never`.

const runner = typeof jest === 'undefined' ? vi : jest;
const { FAKE } = process.env;
const TIMEOUT_MS = 120_000;
const TIMERS = ['Timeout', 'Interval', 'Immediate'].flatMap((kind) => [`set${kind}`, `clear${kind}`]);
// Jest fakes all of these without being asked.
const fakeAll = () =>
  runner.useFakeTimers({ toFake: [...TIMERS, 'nextTick', 'queueMicrotask', 'performance', 'hrtime', 'Date'] });

if (FAKE === 'before') fakeAll();
const { open } = require('runfold');
const { freshPath, jobs } = require('./workload.cjs');

if (FAKE === 'after') fakeAll();
afterAll(() => void runner.useRealTimers());

for (const [name, job] of Object.entries(jobs)) test(name, () => job(freshPath()), TIMEOUT_MS);

if (FAKE !== 'never') {
  test(
    'rows expire by the fake date, and the store sets no fake timer',
    async () => {
      const db = await open(freshPath(), { ttlMs: 60_000 });
      await db.put('a', 1);
      await db.flush();
      runner.setSystemTime(Date.now() + 59_999);
      expect(db.get('a')).toBe(1);
      runner.setSystemTime(Date.now() + 1);
      expect(db.get('a')).toBe(undefined);
      // The count includes microtasks, and piscina queues some that nothing waits for.
      runner.runAllTicks();
      expect(runner.getTimerCount()).toBe(0);
      await db.close();
    },
    TIMEOUT_MS,
  );
}
