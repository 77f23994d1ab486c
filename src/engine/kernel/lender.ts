import { HEADER_BYTES, type RecordView, TIMED, writeTimes } from '../codec/record.js';
import { type Bytes, copy } from '../util/bytes.js';
import { APART, MAX_LEAF_VALUE_BYTES, REFERENCE_BYTES } from './protocol.js';
import { readReference, writeReference } from './reference.js';

/** Copies records into a kernel, but leaves their large values where they are. Those must not change meanwhile. */
export class Lender {
  readonly #buffers: Bytes[] = [];

  /** Writes a record at `at`, laid out as in an arena. Returns where it ends. */
  put(record: RecordView, target: Bytes, at: number): number {
    const { tag, key, keyStart, keyEnd, value, valueStart, valueEnd } = record;
    const length = valueEnd - valueStart;
    const isApart = length > MAX_LEAF_VALUE_BYTES;
    const storedTag = isApart ? APART : tag;
    const timesAt = at + HEADER_BYTES + keyEnd - keyStart;
    copy(key, keyStart, keyEnd, target, at + HEADER_BYTES);
    const valueAt = record.isTimed ? writeTimes(target, timesAt, storedTag, record.first, record.until) : timesAt;
    target.view.setUint8(at, record.isTimed ? TIMED : storedTag);
    target.view.setUint16(at + 1, keyEnd - keyStart, true);
    target.view.setUint32(at + 3, valueAt - timesAt + (isApart ? REFERENCE_BYTES : length), true);
    if (!isApart) {
      copy(value, valueStart, valueEnd, target, valueAt);
      return valueAt + length;
    }
    if (this.#buffers.at(-1) !== value) this.#buffers.push(value);
    writeReference(target, valueAt, { tag, offset: valueStart, length, identity: this.#buffers.length - 1 });
    return valueAt + REFERENCE_BYTES;
  }

  /** Gives a record that has come back from the kernel its value again. */
  complete(record: RecordView): RecordView {
    if (!record.isApart) return record;
    const { offset, length, identity } = readReference(record);
    record.pointValueAt(this.#buffers[identity], offset, offset + length);
    return record;
  }

  /** For when the kernel has none of the records any more. */
  forget(): void {
    this.#buffers.length = 0;
  }
}
