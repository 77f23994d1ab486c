import { DELETE, RANGE_DELETE, type Tag } from '../codec/record.js';

/** How many writes there have been, and of which kinds. */
export class Tally {
  records = 0;
  deletes = 0;
  rangeDeletes = 0;

  protected count(tag: Tag): void {
    this.records++;
    if (tag === DELETE) this.deletes++;
    else if (tag === RANGE_DELETE) this.rangeDeletes++;
  }

  protected countAll(other: Tally): void {
    this.records += other.records;
    this.deletes += other.deletes;
    this.rangeDeletes += other.rangeDeletes;
  }
}
