// The rows of a scan, a chunk at a time. Keys lie end to end, and so do values, so that the caller can make one string
// of many and cut it up.

import {
  BAD_RECORD,
  FOREIGN,
  FULL,
  IS_DELETE,
  KEY_IS_ASCII,
  MAX_CHUNK_ROWS,
  MAX_INLINE_BYTES,
  MAX_STORED_KEY_BYTES,
  MORE,
  ROW_BYTES,
  VALUE_IS_ASCII,
} from '../protocol';
import { allocate, compare, copy, isAscii } from './bytes';
import { Merge } from './merge';
import { RecordView } from './record';

/** A chunk ends with the row whose key or value passes this. */
const CHUNK_BYTES: usize = 32 * 1024;

@unmanaged
export class RowChunk {
  rows: usize = allocate(MAX_CHUNK_ROWS * ROW_BYTES);
  keys: usize = allocate(CHUNK_BYTES + MAX_STORED_KEY_BYTES);
  values: usize = allocate(CHUNK_BYTES + MAX_INLINE_BYTES);
  count: u32 = 0;
  /** How many DELETE records have been passed since the caller last asked. */
  deletes: u32 = 0;
  /** Their keys are the first and the last that were passed, whether or not those made rows. */
  first: RecordView = new RecordView();
  last: RecordView = new RecordView();
  private maxRows: u32 = 0;
  private keysEnd: usize = 0;
  private valuesEnd: usize = 0;

  constructor(
    private reverse: bool,
    private withValues: bool,
    private withDeletes: bool,
    /** A row that has expired by then counts as a DELETE. */
    private now: f64,
  ) {
    this.first.key = allocate(MAX_STORED_KEY_BYTES);
    this.last.key = allocate(MAX_STORED_KEY_BYTES);
  }

  begin(maxRows: u32): void {
    this.maxRows = maxRows;
    this.count = 0;
    this.keysEnd = this.keys;
    this.valuesEnd = this.values;
  }

  /** Takes rows until it is FULL, or the merge needs something. After FOREIGN, the caller's row follows the chunk. */
  fill(merge: Merge): i32 {
    let status = merge.next();
    for (; status === MORE; status = merge.next()) {
      const newest = merge.current;
      if (!this.pass(newest)) return BAD_RECORD;
      if (newest.isGoneAt(this.now) && !this.withDeletes) continue;
      if (!this.withValues) this.add(newest, 0);
      else {
        if (!merge.foldGroup() || merge.folded.isApart) return FOREIGN;
        const row = merge.folded;
        if (!row.settle()) return BAD_RECORD;
        if (row.valueLength > <usize>MAX_INLINE_BYTES) return FOREIGN;
        this.add(row, row.valueLength);
      }
      const bytes = max(this.keysEnd - this.keys, this.valuesEnd - this.values);
      if (this.count === this.maxRows || bytes >= CHUNK_BYTES) return FULL;
    }
    return status;
  }

  /** Returns false if the key is out of order, which only damage can cause. */
  private pass(record: RecordView): bool {
    const last = this.last;
    const order = compare(record.key, record.keyLength, last.key, last.keyLength);
    if (order === 0 || (last.keyLength > 0 && order < 0 !== this.reverse)) return false;
    if (last.keyLength === 0) copyKey(this.first, record);
    copyKey(last, record);
    if (record.isGoneAt(this.now)) this.deletes++;
    return true;
  }

  private add(record: RecordView, valueLength: usize): void {
    const row = this.rows + this.count++ * ROW_BYTES;
    copy(this.keysEnd, record.key, record.keyLength);
    copy(this.valuesEnd, record.value, valueLength);
    this.keysEnd += record.keyLength;
    this.valuesEnd += valueLength;
    let flags = record.isGoneAt(this.now) ? IS_DELETE : 0;
    if (isAscii(record.key, record.keyLength)) flags |= KEY_IS_ASCII;
    if (isAscii(record.value, valueLength)) flags |= VALUE_IS_ASCII;
    store<u32>(row, this.keysEnd);
    store<u32>(row, this.valuesEnd, 4);
    store<u32>(row, flags, 8);
  }
}

function copyKey(to: RecordView, from: RecordView): void {
  copy(to.key, from.key, from.keyLength);
  to.keyLength = from.keyLength;
}
