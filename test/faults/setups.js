// What a seed has the simulator write, and how.

import { anyKey } from '../support/keys.js';
import { compareKeys } from '../support/model.js';
import { Random } from '../support/random.js';
import { WORKLOADS } from '../support/workloads.js';

/**
 * Where values are joined (texts, appends, trails), a write that is lost, repeated or out of order shows in the value.
 * A total shows the first two, and is right in any order.
 */
export const SETUPS = [
  { name: 'texts' },
  { name: 'appends', callsBack: true },
  { name: 'sums', callsBack: true },
  { name: 'trails' },
  { name: 'minima' },
  { name: 'appends' },
  { name: 'counters' },
  { name: 'odd trails', callsBack: true },
  { name: 'maxima', callsBack: true },
  { name: 'rows among counters' },
  { name: 'unions' },
];

/** Nested deeper than any other, so it sorts last. */
export const LAST_KEY = [[[['last']]]];

/** What a trial's `deleteRange` picks from. They are not as many as the setups, so each setup meets them all in turn. */
const DELETIONS = [['cut'], ['cut', 'sweep', 'drain'], ['sweep'], ['cut', 'drain']];

export function setupOf(seed) {
  const { name, callsBack = false } = SETUPS[seed % SETUPS.length];
  const workload = WORKLOADS[name];
  const options = { workers: 0, memoryBytes: 1 << 20, memtableBytes: 4096, operator: workload.operator };
  return {
    title: callsBack ? `${name}, calling back` : name,
    workload,
    callsBack,
    options,
    deletions: DELETIONS[seed % DELETIONS.length],
  };
}

/** About a hundred keys of every type, in order. */
export function anyKeys(seed) {
  const random = new Random(seed);
  const keys = random.list(140, () => anyKey(random)).sort(compareKeys);
  return keys.filter((key, at) => at === 0 || compareKeys(keys[at - 1], key) !== 0);
}
