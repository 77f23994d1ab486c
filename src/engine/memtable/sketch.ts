import { STRING } from '../codec/key.js';
import { DELETE, DELTA, HEADER_BYTES, type Tag } from '../codec/record.js';
import type { OperandRule } from '../codec/structure-writer.js';
import { TEXT, writeNumber } from '../codec/value.js';
import { Kernel } from '../kernel/kernel.js';
import { GAP_BYTES } from '../kernel/protocol.js';
import { Bytes, copy, PADDING } from '../util/bytes.js';

/** A longer string is worth a call of its own. It is well within the limit on keys. */
const MAX_STRING_UNITS = 1024;
const MAX_RECORDS = 512;
const MAX_TEXT_UNITS = 16 * 1024;

// The room for each part. A record has a header, two type bytes and a number at most, and a UTF-16 unit takes three bytes.
const RECORDS_BYTES = MAX_RECORDS * (HEADER_BYTES + 10) + PADDING;
const GAPS_BYTES = (2 * MAX_RECORDS + 1) * GAP_BYTES;
const TEXT_BYTES = 3 * (MAX_TEXT_UNITS + 2 * MAX_STRING_UNITS);

/** One for the thread. It is used within `moveTo`, which runs none of the user's code. */
let shared: { kernel: Kernel; records: number; gaps: number; text: number; out: number } | undefined;

function sharedKernel(): NonNullable<typeof shared> {
  if (shared !== undefined) return shared;
  const kernel = new Kernel(2 * (RECORDS_BYTES + TEXT_BYTES) + GAPS_BYTES);
  const fields = kernel.calls.beginSketches(RECORDS_BYTES, GAPS_BYTES, TEXT_BYTES);
  const [records, gaps, text, out] = [0, 4, 8, 12].map((offset) => kernel.bytes.view.getInt32(fields + offset, true));
  shared = { kernel, records, gaps, text, out };
  return shared;
}

function isShortText(item: unknown): item is string {
  return typeof item === 'string' && item.length <= MAX_STRING_UNITS && item.isWellFormed();
}

/**
 * Records with gaps where their strings go, and those strings joined into one. Turning a string into bytes costs much the
 * same whether it is long or short, so they all cross at once, and the kernel puts them in their places.
 */
export class Sketch {
  readonly #records = Bytes.allocate(RECORDS_BYTES);
  readonly #gaps = Bytes.allocate(GAPS_BYTES);
  #text = '';
  #count = 0;

  static takes(tag: Tag, key: unknown, value: unknown): boolean {
    return isShortText(key) && (tag === DELETE || typeof value === 'number' || isShortText(value));
  }

  get isFull(): boolean {
    return this.#count === MAX_RECORDS || this.#text.length >= MAX_TEXT_UNITS;
  }

  /** Adds a write that it `takes`, or throws and stays as it was. */
  add(tag: Tag, key: unknown, value: unknown, rule: OperandRule | undefined): void {
    if (tag === DELTA) rule?.take(value);
    const records = this.#records;
    const start = records.length;
    records.length += HEADER_BYTES;
    this.#addText(STRING, key as string);
    const keyEnd = records.length;
    if (tag !== DELETE && typeof value === 'number') writeNumber(records, value);
    else if (tag !== DELETE) this.#addText(TEXT, value as string);
    records.view.setInt32(start, tag | (1 << 8), true);
    records.view.setInt32(start + 3, records.length - keyEnd, true);
    this.#count++;
  }

  /** Appends the whole records, and is empty again. */
  moveTo(target: Bytes): void {
    if (this.#count === 0) return;
    const { kernel, records, gaps, text, out } = sharedKernel();
    const { bytes, calls } = kernel;
    this.#addGap(RECORDS_BYTES, 0);
    copy(this.#records, 0, this.#records.length, bytes, records);
    copy(this.#gaps, 0, this.#gaps.length, bytes, gaps);
    const isAscii = bytes.array.write(this.#text, text, TEXT_BYTES) === this.#text.length;
    target.append(bytes, out, out + calls.layOut(this.#records.length, isAscii));
    this.#records.length = this.#gaps.length = this.#count = 0;
    this.#text = '';
  }

  #addText(type: number, text: string): void {
    const records = this.#records;
    records.array[records.length++] = type;
    this.#addGap(records.length, text.length);
    this.#text += text;
  }

  #addGap(offset: number, units: number): void {
    const gaps = this.#gaps;
    gaps.view.setInt32(gaps.length, offset, true);
    gaps.view.setInt32(gaps.length + 4, units, true);
    gaps.length += GAP_BYTES;
  }
}
