import { NEVER } from '../protocol';
import { RecordView } from './record';

/** The extremes of a tree's times. See `Times` in tree/times.ts. The caller reads the four straight from memory. */
@unmanaged
export class TimeTally {
  first: f64 = 0;
  leastUntil: f64 = 0;
  leastRowUntil: f64 = 0;
  greatestUntil: f64 = 0;
  /** How many records have times. */
  count: u32 = 0;

  clear(): void {
    this.first = this.leastUntil = this.leastRowUntil = NEVER;
    this.greatestUntil = 0;
    this.count = 0;
  }

  add(record: RecordView): void {
    const until = record.until;
    if (!record.isFinal && record.first > 0 && record.first < this.first) this.first = record.first;
    if (until < this.leastUntil) this.leastUntil = until;
    if (until < this.leastRowUntil && record.isRow) this.leastRowUntil = until;
    if (until > this.greatestUntil) this.greatestUntil = until;
    this.count++;
  }
}
