import { type Key, readKey, STRING } from '../codec/key.js';
import { type Bound, readBound } from '../codec/range.js';
import { ownCopyOf, RecordView } from '../codec/record.js';
import { readText, SHORT_TEXT } from '../codec/text.js';
import { readValue, TEXT } from '../codec/value.js';
import type { Operator } from '../fold/operators.js';
import type { Kernel } from '../kernel/kernel.js';
import { IS_DELETE, KEY_IS_ASCII, ROW_BYTES, VALUE_IS_ASCII } from '../kernel/protocol.js';
import { Bytes } from '../util/bytes.js';
import { rowValue } from './decode.js';

/** A string that is cut from another keeps all of that alive, so the other is short. */
const WINDOW_BYTES = 1024;
/** From this length V8 cuts a string by pointing into the other. That is slower to compare, so a short one is copied. */
const MIN_VIEW_LENGTH = 13;
/** The fields of a row. */
const [KEY_END, VALUE_END, FLAGS] = [0, 4, 8];
const NOTHING = Bytes.allocate(0);

/** The keys of a chunk, or its values, end to end. Making one string of many ASCII ones saves a native call for each. */
class Column {
  start = 0;
  end = 0;
  #text = '';
  #textStart = 0;
  #textEnd = 0;

  place(start: number, end: number): void {
    this.start = start;
    this.end = end;
    this.#textEnd = 0;
  }

  /** Each call is for a span after the last. */
  cut(bytes: Bytes, start: number, end: number): string {
    if (end - start >= MIN_VIEW_LENGTH && end - start <= SHORT_TEXT) return readText(bytes, start, end);
    if (end > this.#textEnd) {
      this.#textStart = start;
      this.#textEnd = 2 * (end - start) > WINDOW_BYTES ? end : Math.min(start + WINDOW_BYTES, this.end);
      this.#text = bytes.array.toString('latin1', start, this.#textEnd);
    }
    return this.#text.slice(start - this.#textStart, end - this.#textStart);
  }
}

/**
 * Some rows of a scan, as the kernel has laid them out. Each is decoded only when it is asked for: V8 takes objects that
 * are made many at a time for long-lived ones, and then collects them slowly.
 */
export class Chunk {
  size = 0;
  #bytes = NOTHING;
  #rows = 0;
  readonly #keys = new Column();
  readonly #values = new Column();

  /** Points at the rows that a kernel has just filled in. */
  load({ calls, bytes }: Kernel): void {
    this.#bytes = bytes;
    this.#rows = calls.chunkRows();
    this.size = calls.chunkSize();
    const [keys, values] = [calls.chunkKeys(), calls.chunkValues()];
    this.#keys.place(keys, this.size === 0 ? keys : this.#field(this.size - 1, KEY_END));
    this.#values.place(values, this.size === 0 ? values : this.#field(this.size - 1, VALUE_END));
  }

  /** Moves to memory of its own, so that the kernel can do another job. */
  detach(): void {
    const own = Bytes.allocate(0);
    own.append(this.#bytes, this.#rows, this.#rows + this.size * ROW_BYTES);
    for (const [field, column] of [[KEY_END, this.#keys] as const, [VALUE_END, this.#values] as const]) {
      const start = own.length;
      own.append(this.#bytes, column.start, column.end);
      for (let row = 0; row < this.size; row++) {
        own.view.setInt32(row * ROW_BYTES + field, this.#field(row, field) - column.start + start, true);
      }
      column.place(start, own.length);
    }
    this.#bytes = own;
    this.#rows = 0;
  }

  isDelete(row: number): boolean {
    return (this.#field(row, FLAGS) & IS_DELETE) !== 0;
  }

  bound(row: number): Bound {
    return readBound(this.#bytes, this.#keyStart(row), this.#field(row, KEY_END));
  }

  key(row: number): Key {
    const bytes = this.#bytes;
    const start = this.#keyStart(row);
    const end = this.#field(row, KEY_END);
    const isAsciiText = (this.#field(row, FLAGS) & KEY_IS_ASCII) !== 0 && bytes.array[start] === STRING;
    return isAsciiText ? this.#keys.cut(bytes, start + 1, end) : readKey(bytes, start, end);
  }

  value(row: number, operator: Operator): unknown {
    const bytes = this.#bytes;
    const start = row === 0 ? this.#values.start : this.#field(row - 1, VALUE_END);
    const end = this.#field(row, VALUE_END);
    if (bytes.array[start] === TEXT && start < end && (this.#field(row, FLAGS) & VALUE_IS_ASCII) !== 0) {
      return this.#values.cut(bytes, start + 1, end);
    }
    try {
      return readValue(bytes, start, end);
    } catch {
      // The operator gets another try, and may run scans of its own that take the kernel.
      return rowValue(ownCopyOf(this.record(row, new RecordView())), operator);
    }
  }

  /** Points a view at a row, as a plain value. */
  record(row: number, into: RecordView): RecordView {
    into.key = this.#bytes;
    into.keyStart = this.#keyStart(row);
    into.keyEnd = this.#field(row, KEY_END);
    into.pointValueAt(
      this.#bytes,
      row === 0 ? this.#values.start : this.#field(row - 1, VALUE_END),
      this.#field(row, VALUE_END),
    );
    return into;
  }

  #keyStart(row: number): number {
    return row === 0 ? this.#keys.start : this.#field(row - 1, KEY_END);
  }

  #field(row: number, field: number): number {
    return this.#bytes.view.getInt32(this.#rows + row * ROW_BYTES + field, true);
  }
}
