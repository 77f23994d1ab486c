// The random trials get to large values and to flushes that look up the rows of range deletes, and survive crashes there.

import { expect, onTestFinished, test, vi } from 'vitest';
import { EmptyRanges } from '../../../dist/engine/read/empty-ranges.js';
import { Tombstones } from '../../../dist/engine/tasks/tombstones.js';
import { PageWriter } from '../../../dist/engine/tree/page-writer.js';
import { crashAtEveryStep, failAtEveryStep } from '../../faults/simulate.js';
import { numbered } from '../../support/keys.js';
import { Trial } from '../../support/model-trial.js';
import { scaled } from '../../support/scale.js';

/** Returns a function that names the parts of the engine that have run since. */
function watchParts() {
  const spies = {
    'value pages': vi.spyOn(PageWriter.prototype, 'addValue'),
    tombstones: vi.spyOn(Tombstones.prototype, 'find'),
    'empty ranges': vi.spyOn(EmptyRanges.prototype, 'add'),
  };
  onTestFinished(() => vi.restoreAllMocks());
  return () => Object.keys(spies).filter((name) => spies[name].mock.calls.length > 0);
}

test('the steps of the model test get there', async () => {
  const reached = watchParts();
  const { main } = new Trial(1, { workload: 'texts', options: {} }, () => (random) => numbered(random.below(500)));
  await main.reopen();
  for (let round = 0; round < 6; round++) {
    main.burst(100);
    main.deleteRange();
    for (let count = 0; count < 6; count++) main.scan();
    await main.flush();
  }
  main.checkAll();
  expect(reached()).toEqual(['value pages', 'tombstones', 'empty ranges']);
});

test.each([
  ['tombstones', 22],
  ['empty ranges', 15],
])('the simulator gets to %s, with crashes and failing calls (seed %i)', async (part, seed) => {
  const reached = watchParts();
  expect(await crashAtEveryStep('range delete', seed, scaled(0.2, 1))).toBeGreaterThan(5);
  expect((await failAtEveryStep('range delete', seed, scaled(0.05, 1))).failures).toBeGreaterThan(0);
  expect(reached()).toEqual(expect.arrayContaining(['value pages', part]));
});
