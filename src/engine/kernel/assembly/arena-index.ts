// A hash index of the records in an arena, which also folds the repeats of a key into one record.
//
// An arena always stays a sound sequence of records, oldest first, so a flush needs no index. A repeat that has been
// folded is dropped, and the records after it move down. One that may not be folded stays, and is chained to the older.

import { SUPERSEDED, TIMED } from '../protocol';
import { allocate, commonPrefix, copy, copyExactly } from './bytes';
import { hashKey } from './filter';
import { Fold } from './fold';
import { KeyOrder } from './key-order';
import { Operator } from './operator';
import { DELTA, endOf, HEADER_BYTES, keyAt, keyLengthAt, RANGE_DELETE, RecordView, tagAt, writeHeader } from './record';

/** How many records are brought to the processor in one go. */
const FETCHED: usize = 64;
/** How far into a record that reaches. */
const REACH = 40;
/** So many records are folded before it is asked whether that pays. */
const TRIAL_RECORDS: u64 = 16 * 1024;
/** A fold that changes its length takes new room. So a value that grows is not copied on and on, but begins a chain. */
const MAX_GROWTH_BYTES: usize = 96;
const MIN_SLOTS: u32 = 256;

/** One of several records of a key. A reference is the address of a link, or of a key's oldest record. */
@unmanaged
class Link {
  record: usize = 0;
  older: usize = 0;
}

@unmanaged
export class ArenaIndex {
  /** Where the records begin, after all that the index needs, and how far they are indexed. */
  start: usize = 0;
  end: usize = 0;
  /** How many records folding has taken out. */
  dropped: u32 = 0;
  /** Keeps the optimizer from dropping the reads of `fetch`. */
  touched: u32 = 0;
  keys: KeyOrder;
  /** A slot holds a reference, and in the bits above `referenceMask`, some of its key's hash. */
  private slots: usize;
  private slotCount: u32 = 0;
  private maxSlots: u32;
  private referenceMask: u32;
  private links: usize;
  private linksEnd: usize = 0;
  private hashes: usize = allocate(FETCHED << 2);
  private likely: usize = allocate(FETCHED << 2);
  /** No record below this may change, because a reader holds it or a range delete follows it. */
  private frozenEnd: usize = 0;
  private rangeDeleteEnd: usize = 0;
  private seen: u64 = 0;
  private repeats: u64 = 0;
  private deltas: u64 = 0;
  private fold: Fold;
  private newer: RecordView = new RecordView();
  private older: RecordView = new RecordView();

  /** Records may reach up to `limit`. The seed keeps anybody from choosing keys that collide. */
  constructor(
    private maxRecords: u32,
    private limit: usize,
    private operator: Operator,
    private seed: u32,
  ) {
    const maxSlots = max(powerOfTwoAbove(maxRecords + maxRecords / 4), MIN_SLOTS);
    this.keys = new KeyOrder(maxRecords);
    this.fold = new Fold(operator);
    this.maxSlots = maxSlots;
    this.slots = allocate(maxSlots << 2);
    this.links = allocate(maxRecords * offsetof<Link>());
    this.referenceMask = powerOfTwoAbove(limit) - 1;
    this.start = this.end = allocate(0);
  }

  /** Whether keys repeat as they would if all of them fitted in a few arenas. Deltas are expected to. */
  get isWorthFolding(): bool {
    const seen = this.seen;
    if (seen < TRIAL_RECORDS || (this.operator.isKnown && this.deltas * 2 > seen)) return true;
    return this.repeats * 8 * this.maxRecords >= seen * min<u64>(seen, this.maxRecords);
  }

  /** Indexes the records up to `end`, of which there are `count` in all, and changes none. */
  catchUp(end: usize, count: u32): void {
    this.reserve(count);
    this.end = this.take(this.end, end, false);
  }

  /** The same for as long as it pays, but repeats are folded into records from `frozenEnd` on. Returns the new end. */
  absorb(end: usize, count: u32, frozenEnd: usize): usize {
    if (!this.isWorthFolding) return end;
    this.reserve(count);
    this.frozenEnd = frozenEnd;
    return this.take(this.end, end, true);
  }

  /** The reference to a key's records, or 0. */
  find(key: usize, length: usize): usize {
    return load<u32>(this.slotOf(key, length, hashKey(key, length, this.seed))) & this.referenceMask;
  }

  /** Turns the addresses in a list, each of a record that `keys` has, into references to all records of those keys. */
  resolve(list: usize, count: u32): void {
    const end = list + (count << 2);
    let touched: u32 = 0;
    for (let item = list; item < end; item += 4) touched += tagAt(load<u32>(item));
    this.touched = touched;
    for (let item = list; item < end; item += 4) {
      const record = <usize>load<u32>(item);
      if (this.linksEnd === this.links && tagAt(record) !== SUPERSEDED) continue;
      store<u32>(item, this.find(keyAt(record), keyLengthAt(record)));
    }
  }

  /** The table starts small, so that a small store touches little memory. It grows by being made again. */
  private reserve(count: u32): void {
    if (count << 1 < this.slotCount || this.slotCount === this.maxSlots) return;
    this.slotCount = min(max(powerOfTwoAbove(count << 2), MIN_SLOTS), this.maxSlots);
    memory.fill(this.slots, 0, this.slotCount << 2);
    this.linksEnd = this.links;
    this.take(this.start, this.end, false);
  }

  private take(from: usize, end: usize, mayFold: bool): usize {
    let to = from;
    while (from < end && (!mayFold || this.isWorthFolding)) {
      const count = this.fetch(from, end);
      for (let index: usize = 0; index < count; index++) {
        const next = endOf(from);
        // What a fold makes may be longer than its last record, and can grow only where nothing is still to be read.
        const room = !mayFold ? 0 : next < end ? next : this.limit;
        to = this.takeOne(from, to, room, load<u32>(this.hashes + (index << 2)));
        from = next;
      }
    }
    if (mayFold) this.end = to;
    if (to < from) memory.copy(to, from, end - from);
    return to + (end - from);
  }

  /** Hashes the next records. Tight loops then touch their slots, and what those refer to, so that the misses overlap. */
  private fetch(from: usize, end: usize): usize {
    const hashes = this.hashes;
    let hashesEnd = hashes;
    for (; from < end && hashesEnd < hashes + (FETCHED << 2); from = endOf(from), hashesEnd += 4) {
      store<u32>(hashesEnd, hashKey(keyAt(from), keyLengthAt(from), this.seed));
    }
    let touched: u32 = 0;
    for (let at = hashes; at < hashesEnd; at += 4) touched += load<u32>(this.slotAt(load<u32>(at)));
    let likely = this.likely;
    for (let at = hashes; at < hashesEnd; at += 4, likely += 4) store<u32>(likely, this.likelyReference(load<u32>(at)));
    for (let at = this.likely; at < likely; at += 4)
      touched += load<u8>(load<u32>(at)) + load<u8>(load<u32>(at), REACH);
    this.touched = touched;
    return (hashesEnd - hashes) >> 2;
  }

  /** The first reference that may be for a key with this hash, or 0. */
  private likelyReference(hash: u32): usize {
    let place = hash;
    let entry = load<u32>(this.slotAt(place));
    while (entry !== 0 && (entry ^ hash) > this.referenceMask) entry = load<u32>(this.slotAt(++place));
    return entry & this.referenceMask;
  }

  /** Indexes the record at `from`, and leaves it at `to` unless it is folded. Returns where the next record goes. */
  private takeOne(from: usize, to: usize, room: usize, hash: u32): usize {
    const tag = tagAt(from);
    const isNew = from >= this.end;
    if (tag === RANGE_DELETE && isNew) {
      this.keys.addRangeDelete(to);
      this.rangeDeleteEnd = to;
    }
    if (tag === RANGE_DELETE || tag === SUPERSEDED) return move(from, to);
    const slot = this.slotOf(keyAt(from), keyLengthAt(from), hash);
    const reference = load<u32>(slot) & this.referenceMask;
    if (isNew) {
      this.seen++;
      this.repeats += <u64>(reference !== 0);
      this.deltas += <u64>((tag === TIMED ? this.newer.pointAt(from).tag : tag) === DELTA);
    }
    if (reference === 0) {
      store<u32>(slot, (hash & ~this.referenceMask) | to);
      if (isNew) this.keys.add(to);
      return move(from, to);
    }
    const older = this.newestOf(reference);
    const mayFold = room > 0 && older >= max(this.frozenEnd, this.rangeDeleteEnd);
    const end = mayFold ? this.foldInto(older, from, to, room) : 0;
    if (end === 0) {
      const link = changetype<Link>(this.linksEnd);
      link.record = to;
      link.older = reference;
      store<u32>(slot, (hash & ~this.referenceMask) | this.linksEnd);
      this.linksEnd += offsetof<Link>();
      return move(from, to);
    }
    if (end === to) this.dropped++;
    else if (reference === older) store<u32>(slot, (hash & ~this.referenceMask) | to);
    else changetype<Link>(reference).record = to;
    return end;
  }

  /** Folds in place if the length stays, and otherwise into a record at `to`. Returns where that ends, `to`, or 0. */
  private foldInto(record: usize, from: usize, to: usize, room: usize): usize {
    const fold = this.fold;
    const older = this.older.pointAt(record);
    if (!fold.start(this.newer.pointAt(from)) || !(fold.isFinal || (fold.under(older) && fold.finish()))) return 0;
    if (fold.valueLength === older.valueLength && fold.isTimed === older.isTimed) {
      store<u8>(record, <u8>fold.storedTag);
      copyExactly(fold.writeTimes(older.key + older.keyLength), fold.value, fold.valueLength);
      return to;
    }
    const value = to + HEADER_BYTES + older.keyLength + fold.timesBytes;
    if (value + fold.valueLength > room || fold.valueLength > this.newer.valueLength + MAX_GROWTH_BYTES) return 0;
    copyExactly(value, fold.value, fold.valueLength);
    copyExactly(keyAt(to), older.key, older.keyLength);
    fold.writeTimes(value - fold.timesBytes);
    writeHeader(to, fold.storedTag, older.keyLength, fold.timesBytes + fold.valueLength);
    store<u8>(record, SUPERSEDED);
    return value + fold.valueLength;
  }

  /** The slot that has a key, or the empty one that it would take. */
  private slotOf(key: usize, length: usize, hash: u32): usize {
    let place = hash;
    for (let entry = load<u32>(this.slotAt(place)); entry !== 0; entry = load<u32>(this.slotAt(++place))) {
      if ((entry ^ hash) > this.referenceMask) continue;
      const record = this.newestOf(entry & this.referenceMask);
      if (keyLengthAt(record) === length && commonPrefix(keyAt(record), key, length) === length) break;
    }
    return this.slotAt(place);
  }

  private slotAt(place: u32): usize {
    return this.slots + ((place & (this.slotCount - 1)) << 2);
  }

  private newestOf(reference: usize): usize {
    return reference < this.start ? changetype<Link>(reference).record : reference;
  }
}

/** Returns where the record now ends. */
function move(record: usize, to: usize): usize {
  const length = endOf(record) - record;
  if (record - to >= 16) copy(to, record, length);
  else if (record !== to) memory.copy(to, record, length);
  return to + length;
}

function powerOfTwoAbove(number: u32): u32 {
  return 1 << (32 - clz(number));
}
