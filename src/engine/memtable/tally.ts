import { DELETE, NEVER, RANGE_DELETE, type Tag, UPDATE } from '../codec/record.js';

/** How many writes there have been, and of which kinds. */
export class Tally {
  records = 0;
  deletes = 0;
  rangeDeletes = 0;
  /** The least `first` of a write that needs what lies beneath it, and the least `until` of any. */
  first = NEVER;
  until = NEVER;

  protected count(tag: Tag, records: number = 1): void {
    this.records += records;
    if (tag === DELETE) this.deletes += records;
    else if (tag === RANGE_DELETE) this.rangeDeletes += records;
  }

  protected countTimes(tag: Tag, first: number, until: number): void {
    if (tag !== UPDATE && first < this.first) this.first = first;
    if (until < this.until) this.until = until;
  }

  protected countAll(other: Tally): void {
    this.records += other.records;
    this.deletes += other.deletes;
    this.rangeDeletes += other.rangeDeletes;
    this.first = Math.min(this.first, other.first);
    this.until = Math.min(this.until, other.until);
  }
}
