// What a seed has the simulator write, and how.

import { anyKey } from '../support/keys.js';
import { compareKeys } from '../support/model.js';
import { Random } from '../support/random.js';
import { WORKLOADS } from '../support/workloads.js';
import { SimulatedHost } from './host.js';
import { WindowsHost } from './windows.js';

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
  { name: 'visits', ttlMs: 100 },
  { name: 'texts', callsBack: true, ttlMs: 100 },
  { name: 'members' },
  { name: 'money', ttlMs: 30 },
];

/** Nested deeper than any other, so it sorts last. */
export const LAST_KEY = [[[['last']]]];

/** What a trial's `deleteRange` picks from. They are not as many as the setups, so each setup meets them all in turn. */
const DELETIONS = [['cut'], ['cut', 'sweep', 'drain'], ['sweep'], ['cut', 'drain']];

/** The seeds from here up run under Windows' rules, with a reader beside the writer. */
export const FIRST_WINDOWS_SEED = 3_000_000;

export function setupOf(seed) {
  const onWindows = seed >= FIRST_WINDOWS_SEED;
  // Where a folder cannot be synced, nothing is promised of a power cut.
  const syncsFolders = !onWindows || seed % 7 > 1;
  const system = onWindows && (syncsFolders ? 'on Windows' : 'on Windows with no sync of folders');
  const { name, callsBack = false, ttlMs } = SETUPS[seed % SETUPS.length];
  const workload = WORKLOADS[name];
  const options = { workers: 0, memoryBytes: 1 << 20, memtableBytes: 4096, operator: workload.operator };
  return {
    title: [name, ttlMs && 'expiring', callsBack && 'calling back', system].filter(Boolean).join(', '),
    onWindows,
    syncsFolders,
    hostOf: (random, disk) =>
      onWindows
        ? Object.assign(new WindowsHost(random, disk), { syncsFolders, scanShare: random.pick([0.05, 0.2, 0.6]) })
        : new SimulatedHost(random, disk),
    ttlMs,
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
