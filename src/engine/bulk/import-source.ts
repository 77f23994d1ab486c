// How the command's import reaches into an ingest. None of it is public.

import { EVERYTHING, type KeyRange } from '../codec/range.js';
import { ReadSampler } from '../compaction/read-sampler.js';
import type { OperatorSource } from '../fold/operator-source.js';
import { ReadContext } from '../read/context.js';
import { View } from '../read/view.js';
import { throwIfAborted } from '../util/errors.js';
import { nextTurn } from '../util/turns.js';
import type { StagedRuns } from './staged-runs.js';
import type { TableSplitter } from './table-splitter.js';

export type { OperatorSource };

const KEYS_PER_TURN = 1 << 20;

/** Given to `ingest` in the place of its source. */
export class ImportSource {
  constructor(
    /** It may give `Encoded` records among its pairs. */
    readonly read: (splitter: TableSplitter, operator: OperatorSource) => AsyncIterable<unknown>,
    /** Is told how many different keys there were, before the commit. */
    readonly onKeys: ((count: number) => void) | undefined,
  ) {}
}

export async function countKeys(
  staged: StagedRuns,
  store: ReadContext,
  signal: AbortSignal | undefined,
): Promise<number> {
  // The store's own context knows of ranges that are empty in the store.
  const context = new ReadContext(store.path, store.treeCache, store.operator, new ReadSampler(staged.health.changed));
  const view = new View(context, [], staged.current.version, []);
  for (let count = 0, range: KeyRange = EVERYTHING; ; await nextTurn()) {
    throwIfAborted(signal);
    const { passed, rest } = view.passOver(range, false, KEYS_PER_TURN);
    count += passed;
    if (passed < KEYS_PER_TURN) return count;
    range = rest;
  }
}
