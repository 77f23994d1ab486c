import { readKey, STRING } from '../codec/key.js';
import { RecordView } from '../codec/record.js';
import { readValue, TEXT } from '../codec/value.js';
import type { Operator } from '../fold/operators.js';
import { KEY_IS_ASCII, VALUE_IS_ASCII } from '../kernel/protocol.js';
import type { Bytes } from '../util/bytes.js';
import { keyOf, rowValue } from './decode.js';
import type { Chunk } from './scan.js';

/** A string that is cut from another keeps all of that alive, so the other is short. */
const WINDOW_BYTES = 1024;

/** Makes one string of many ASCII ones that lie end to end, and cuts it up. That saves a native call for each. */
class TextWindow {
  #text = '';
  #start = 0;
  #end = 0;

  constructor(
    private readonly bytes: Bytes,
    private readonly limit: number,
  ) {}

  /** Each call is for a span after the last. */
  cut(start: number, end: number): string {
    if (end > this.#end) {
      this.#start = start;
      this.#end = 2 * (end - start) > WINDOW_BYTES ? end : Math.min(start + WINDOW_BYTES, this.limit);
      this.#text = this.bytes.array.toString('latin1', start, this.#end);
    }
    return this.#text.slice(start - this.#start, end - this.#start);
  }
}

/** Appends a chunk's keys to `rows`, or with an `operator`, its rows. After a throw, those before the bad one are there. */
export function decodeChunk(chunk: Chunk, operator: Operator | undefined, rows: unknown[]): void {
  const { bytes, size, extra } = chunk;
  const { array } = bytes;
  const keys = new TextWindow(bytes, chunk.keyEnd(size - 1));
  const values = new TextWindow(bytes, chunk.valueEnd(size - 1));
  let keyStart = chunk.keys;
  let valueStart = chunk.values;
  for (let row = 0; row < size; row++) {
    const keyEnd = chunk.keyEnd(row);
    const valueEnd = chunk.valueEnd(row);
    const flags = chunk.flags(row);
    const isAsciiKey = (flags & KEY_IS_ASCII) !== 0 && array[keyStart] === STRING;
    const key = isAsciiKey ? keys.cut(keyStart + 1, keyEnd) : readKey(bytes, keyStart, keyEnd);
    if (operator === undefined) rows.push(key);
    else {
      const isAsciiText = (flags & VALUE_IS_ASCII) !== 0 && array[valueStart] === TEXT && valueStart < valueEnd;
      rows.push([key, isAsciiText ? values.cut(valueStart + 1, valueEnd) : valueAt(chunk, row, operator)]);
    }
    keyStart = keyEnd;
    valueStart = valueEnd;
  }
  if (extra !== undefined && operator !== undefined) rows.push([keyOf(extra), rowValue(extra, operator)]);
}

function valueAt(chunk: Chunk, row: number, operator: Operator): unknown {
  const { bytes } = chunk;
  const [valueStart, valueEnd] = [chunk.valueEnd(row - 1), chunk.valueEnd(row)];
  try {
    return readValue(bytes, valueStart, valueEnd);
  } catch {
    const fields = { key: bytes, keyStart: chunk.keyEnd(row - 1), keyEnd: chunk.keyEnd(row), value: bytes };
    return rowValue(Object.assign(new RecordView(), fields, { valueStart, valueEnd }), operator);
  }
}
