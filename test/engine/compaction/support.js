// Versions made of figures alone, for the policy, which reads no file.

import { Version } from '../../../dist/engine/version/version.js';

export const SITUATION = { mergeFactor: 4, slowdownRuns: 32, treeBytes: 2 ** 40, busy: new Set(), idle: false };

let trees = 0;

/** Two digits, so that keys sort as their numbers do. */
export function keyAt(place) {
  return String(place).padStart(2, '0');
}

/** The interval of a whole tree, which has a mark at every key and by default a record for every byte. */
export function intervalOf(bytes, { from = 0, to = 80, records = bytes, deletes = 0 } = {}) {
  const [low, high] = [keyAt(from), keyAt(to)];
  const marks = Array.from({ length: to - from - 1 }, (_, index) => keyAt(from + index + 1));
  return { low, high, tree: { path: `${trees++}.tree`, low, high, bytes, records, deletes, marks } };
}

/** From the newest run to the base. A run is a list of intervals, or the bytes of one that covers every key. */
export function versionOf(runs) {
  return Version.of(runs.map((run) => (Array.isArray(run) ? run : [intervalOf(run)])));
}
