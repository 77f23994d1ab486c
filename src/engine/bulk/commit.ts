// What an ingest puts on top of the store's version when it takes effect.

import { expiryAfter } from '../codec/record.js';
import type { Claim } from '../config/write-options.js';
import type { MemtablePool } from '../memtable/memtable-pool.js';
import { RecordBuffer } from '../memtable/record-buffer.js';
import { type Stamp, withStamp } from '../tree/times.js';
import type { Interval } from '../version/interval.js';
import { Version } from '../version/version.js';
import type { Ingest } from './ingest.js';
import type { StagedRuns } from './staged-runs.js';

/** Writes an ingest's id as a run of its own, so that one manifest commits it with the rows. */
export async function stageClaim(
  staged: StagedRuns,
  { record }: Claim,
  pool: MemtablePool,
): Promise<readonly Interval[]> {
  const [batch, memtable] = [RecordBuffer.take(), pool.create(0)];
  batch.addRecord(record);
  memtable.append(batch);
  batch.recycle();
  try {
    return (await staged.flushOnto(Version.empty(), [memtable])).intervals;
  } finally {
    memtable.refs.release();
  }
}

/** `storeTtlMs` is the default of the store that `version` belongs to. */
export function withIngest(
  version: Version,
  staged: StagedRuns,
  claimed: readonly Interval[],
  { ttlMs, claim }: Ingest,
  storeTtlMs: number | undefined,
  now: number,
): Version {
  const stampFor = (life: number | undefined, overrides: boolean): Stamp | undefined =>
    life === undefined ? undefined : { first: now, until: expiryAfter(now, life), overrides };
  const rows = stampFor(ttlMs ?? storeTtlMs, ttlMs !== undefined);
  const runs = [
    stamped(claimed, stampFor(claim?.ttlMs, true)),
    ...staged.runs.map((run) => stamped(run.intervals, rows)),
  ];
  return runs.reduceRight((beneath, run) => beneath.withRun(run), version);
}

function stamped(intervals: readonly Interval[], stamp: Stamp | undefined): readonly Interval[] {
  return stamp === undefined
    ? intervals
    : intervals.map((interval) => ({ ...interval, tree: withStamp(interval.tree, stamp) }));
}
