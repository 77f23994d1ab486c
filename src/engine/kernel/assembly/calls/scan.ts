// Reading a merge as rows. See `RowChunk`.

import { RecordView } from '../record';
import { RowChunk } from '../row-chunk';
import { theMerge } from './merge';

let chunk = changetype<RowChunk>(0);

export function beginScan(reverse: bool, withValues: bool, withDeletes: bool, now: f64): void {
  chunk = new RowChunk(reverse, withValues, withDeletes, now);
}

export function beginChunk(maxRows: u32): void {
  chunk.begin(maxRows);
}

export function fillChunk(): i32 {
  return chunk.fill(theMerge());
}

export function chunkSize(): u32 {
  return chunk.count;
}

export function chunkRows(): usize {
  return chunk.rows;
}

export function chunkKeys(): usize {
  return chunk.keys;
}

export function chunkValues(): usize {
  return chunk.values;
}

export function firstScanned(): RecordView {
  return chunk.first;
}

export function lastScanned(): RecordView {
  return chunk.last;
}

/** How many DELETE records the scan has passed since this was last called. */
export function takeDeletes(): u32 {
  const deletes = chunk.deletes;
  chunk.deletes = 0;
  return deletes;
}
