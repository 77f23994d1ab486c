import type { Bound } from '../codec/range.js';
import { NEVER, type RecordView } from '../codec/record.js';
import { Bytes, PADDING } from '../util/bytes.js';
import type { Calls } from './calls.js';
import { instantiate } from './instance.js';
import { BASE_BYTES, MAX_BOUND_BYTES } from './protocol.js';

const MIB = 1024 * 1024;
/** A memory never shrinks, so only a few large ones are kept, and none that an unusual job has needed. */
const KEPT = { count: 10, large: 2, largeFromBytes: 8 * MIB, maxBytes: 256 * MIB };

/** The smallest first. */
const spares: Kernel[] = [];

/** One instance of the engine's hot loops, with a memory of its own. It has one owner, and does one job at a time. */
export class Kernel {
  readonly calls: Calls;
  /** All of its memory. */
  readonly bytes: Bytes;
  /** Where the caller puts what it hands over. */
  readonly inbox: number;

  /** It has room for `bytes` beside what it always needs. With `shared`, other threads can read its memory. */
  constructor(bytes: number, shared: boolean = false) {
    const { calls, memory } = instantiate(BASE_BYTES + bytes + PADDING, shared);
    this.calls = calls;
    this.bytes = new Bytes(memory);
    calls.begin();
    this.inbox = calls.inbox();
  }

  /** One from this thread's pool, until `release`. */
  static take(bytes: number): Kernel {
    const index = spares.findIndex((kernel) => kernel.bytes.capacity >= BASE_BYTES + bytes);
    // Memory that is never touched costs nothing, and with some to spare it fits the next job too.
    if (index < 0) return new Kernel(bytes + Math.min(Math.max(bytes / 2, MIB), 64 * MIB));
    const [kernel] = spares.splice(index, 1);
    kernel.calls.begin();
    return kernel;
  }

  release(): void {
    const { capacity } = this.bytes;
    if (capacity > KEPT.maxBytes) return;
    spares.splice(spares.findLastIndex(({ bytes }) => bytes.capacity < capacity) + 1, 0, this);
    const lesser = spares.length - 1 - KEPT.large;
    if (lesser >= 0 && spares[lesser].bytes.capacity >= KEPT.largeFromBytes) spares.splice(lesser, 1);
    else if (spares.length > KEPT.count) spares.shift();
  }

  /** Tells it the `kernelRules` of the job's operator. */
  takeRules(rules: Uint8Array): void {
    this.bytes.array.set(rules, this.inbox);
    this.calls.takeRules(rules.length);
  }

  /** Points a view at a record that a call has returned. */
  view(record: number, into: RecordView): RecordView {
    const { view } = this.bytes;
    into.tag = view.getInt32(record, true);
    into.key = into.value = this.bytes;
    into.keyStart = view.getUint32(record + 4, true);
    into.keyEnd = into.keyStart + view.getUint32(record + 8, true);
    into.valueStart = view.getUint32(record + 12, true);
    into.valueEnd = into.valueStart + view.getUint32(record + 16, true);
    into.isApart = view.getUint8(record + 20) !== 0;
    const isTimed = view.getUint8(record + 21) !== 0;
    into.setTimes(
      isTimed,
      isTimed ? view.getFloat64(record + 24, true) : 0,
      isTimed ? view.getFloat64(record + 32, true) : NEVER,
    );
    return into;
  }

  /** Puts a bound at an address, and returns its length there. No key tells a longer bound from its own start. */
  putBound(bound: Bound, at: number): number {
    const { array } = this.bytes;
    const length = Math.min(bound.length, MAX_BOUND_BYTES);
    for (let index = 0; index < length; index++) array[at + index] = bound.charCodeAt(index);
    return length;
  }
}
