// Applies an operator to encoded values, and never fails. What cannot be decoded, combined or encoded again is kept as
// it was, side by side, as a mismatch. Every later fold and read of that key tries again, and only a read reports it.

import { MAX_FOLDED_BYTES } from '../codec/limits.js';
import { MAX_HEAP_PER_BYTE } from '../codec/structure-reader.js';
import {
  BYTES,
  beginSized,
  endSized,
  heapForValue,
  MISMATCH,
  readValue,
  sizedValueEnd,
  TEXT,
  writeValue,
} from '../codec/value.js';
import { Bytes, copyOut } from '../util/bytes.js';
import { heapLimit } from '../util/packages.js';
import type { Operator } from './operators.js';

const KEPT_BYTES = 64 * 1024;
/** A fold that nobody asked for leaves the heap to the program. A read may fill it. */
const HEAP_SHARE = { fold: 1 / 4, read: 1 };
/** Any heap has room for what this many bytes decode to. */
const SURELY_FITS_BYTES = 2 ** 25 / MAX_HEAP_PER_BYTE;

/** A value as it is stored. */
export class Encoded {
  constructor(
    readonly source: Bytes,
    readonly start: number,
    readonly end: number,
  ) {}

  get length(): number {
    return this.end - this.start;
  }

  get type(): number | undefined {
    return this.length > 0 ? this.source.array[this.start] : undefined;
  }
}

/** Numbers are the common case, and need no bytes. */
export type Part = number | Encoded;

/** In a mismatch, an empty side stands for operands that were dropped because no record could hold them. */
const DROPPED = new Encoded(Bytes.allocate(0), 0, 0);

/** Neighbours that did not combine, oldest first. Each is `Encoded`, or the result of those that did. */
class Mismatch {
  constructor(readonly sides: unknown[]) {}
}

/** Why some parts do not make one value that can be read. */
export interface Failure {
  readonly reason: 'mismatch' | 'undecodable' | 'dropped';
  /** Oldest first. One that does not decode is given as its stored bytes. */
  readonly sides: unknown[];
  readonly cause: unknown;
}

export class Combiner {
  readonly #heapShare: number;
  /** The results that were encoded at once. */
  readonly #results = Bytes.allocate(0);
  #encodesEach = false;
  #heapLeft = Infinity;
  #cause: unknown;

  constructor(
    private readonly operator: Operator,
    purpose: keyof typeof HEAP_SHARE,
  ) {
    this.#heapShare = HEAP_SHARE[purpose];
  }

  /** Appends what some parts, oldest first, come to. */
  write(out: Bytes, parts: readonly Part[]): void {
    const sides = parts.some(isMismatch) ? parts.flatMap(sidesIn) : parts;
    if (this.operator.joins && areJoinable(sides)) {
      writeJoined(out, sides);
      return;
    }
    const start = out.length;
    try {
      // The user's function may change its arguments, so it only ever gets fresh copies.
      writeSides(out, this.#combineAll(sides, this.operator.isUsers));
    } catch {
      // Some result cannot be encoded. Encoding each at once shows which neighbours to keep apart.
      out.length = start;
      writeSides(out, this.#combineAll(sides, true));
    }
    this.#results.reset(KEPT_BYTES);
  }

  /** What some parts come to, decoded. */
  read(parts: readonly Part[]): { value: unknown } | Failure {
    const out = Bytes.allocate(0);
    this.write(out, parts);
    const stored = sidesIn(new Encoded(out, 0, out.length));
    let reason: Failure['reason'] = stored.some(({ length }) => length === 0) ? 'dropped' : 'mismatch';
    this.#allowHeapFor(stored);
    const sides = stored
      .filter(({ length }) => length > 0)
      .map((side) => {
        try {
          return this.#decode(side);
        } catch (error) {
          if (reason === 'mismatch') reason = 'undecodable';
          this.#cause = error;
          return copyOut(side.source, side.start + 1, side.end);
        }
      });
    return sides.length === 1 && reason === 'mismatch' ? { value: sides[0] } : { reason, sides, cause: this.#cause };
  }

  /** Combining neighbours in rounds keeps many appends from taking quadratic time. The oldest, often large, is last. */
  #combineAll(parts: readonly Part[], encodesEach: boolean): unknown[] {
    this.#encodesEach = encodesEach;
    this.#allowHeapFor(parts);
    const newer: unknown[] = parts.slice(1);
    for (let count = newer.length; count > 1; count = Math.ceil(count / 2)) {
      for (let index = 0; index < count; index += 2) {
        newer[index / 2] = index + 1 < count ? this.#combine(newer[index], newer[index + 1]) : newer[index];
      }
    }
    return sidesOf(newer.length === 0 ? parts[0] : this.#combine(parts[0], newer[0]));
  }

  #combine(older: unknown, newer: unknown): unknown {
    if (older instanceof Mismatch || newer instanceof Mismatch) {
      const [left, right] = [sidesOf(older), sidesOf(newer)];
      const middle = sidesOf(this.#combine(left.at(-1), right[0]));
      return new Mismatch([...left.slice(0, -1), ...middle, ...right.slice(1)]);
    }
    const operator = this.operator;
    try {
      operator.isRunning = operator.isUsers;
      const combined = operator.combine(this.#decode(older), this.#decode(newer));
      if (combined !== undefined) return this.#encodesEach ? this.#encode(combined) : combined;
    } catch (error) {
      this.#cause = error;
    } finally {
      operator.isRunning = false;
    }
    return new Mismatch([older, newer]);
  }

  #allowHeapFor(parts: readonly Part[]): void {
    let bytes = 0;
    for (const part of parts) if (typeof part !== 'number') bytes += part.length;
    this.#heapLeft = bytes < SURELY_FITS_BYTES ? Infinity : heapLimit() * this.#heapShare;
  }

  /** Running out of heap cannot be caught, and would end the process at every opening of the store. */
  #decode(side: unknown): unknown {
    if (!(side instanceof Encoded)) return side;
    const { source, start, end } = side;
    if (this.#heapLeft < Infinity) {
      const needed = heapForValue(source, start, end);
      if (needed > this.#heapLeft) throw new RangeError('the value is too large for the heap');
      // Only results that stay decoded add up.
      if (!this.#encodesEach) this.#heapLeft -= needed;
    }
    return readValue(source, start, end);
  }

  #encode(value: unknown): Encoded {
    const results = this.#results;
    const start = results.length;
    writeValue(results, value, MAX_FOLDED_BYTES);
    return new Encoded(results, start, results.length);
  }
}

function sidesOf(result: unknown): unknown[] {
  return result instanceof Mismatch ? result.sides : [result];
}

function isMismatch(part: Part): part is Encoded {
  return typeof part !== 'number' && part.type === MISMATCH;
}

/** The sides of a stored mismatch, or any other part alone. */
function sidesIn<T extends Part>(part: T): (T | Encoded)[] {
  if (!isMismatch(part)) return [part];
  const { source, start, end } = part;
  const sides: Encoded[] = [];
  try {
    for (let at = start + 1; at < end; at = sides[sides.length - 1].end) {
      sides.push(new Encoded(source, at + 4, sizedValueEnd(source, at, end)));
    }
  } catch {
    // It is then one value that does not decode.
    return [part];
  }
  return sides.length > 1 ? sides : [part];
}

function areJoinable(parts: readonly Part[]): parts is Encoded[] {
  const { type } = parts[0] as Partial<Encoded>;
  return (type === TEXT || type === BYTES) && parts.every((part) => (part as Partial<Encoded>).type === type);
}

/** Text and bytes are joined as they are stored, which takes no heap however long they grow. */
function writeJoined(out: Bytes, parts: readonly Encoded[]): void {
  let bytes = parts[0].length - 1;
  let count = 1;
  while (count < parts.length && bytes + parts[count].length - 1 <= MAX_FOLDED_BYTES)
    bytes += parts[count++].length - 1;
  const drops = count < parts.length;
  out.reserve(bytes + 10);
  if (drops) out.appendByte(MISMATCH);
  const sized = drops ? beginSized(out) : 0;
  out.appendByte(parts[0].type as number);
  for (const { source, start, end } of parts.slice(0, count)) out.append(source, start + 1, end);
  if (!drops) return;
  endSized(out, sized);
  writeSizedSide(out, DROPPED);
}

/** Keeps the oldest sides, as many as a record can hold. */
function writeSides(out: Bytes, sides: readonly unknown[]): void {
  if (sides.length === 1) {
    writeSide(out, sides[0]);
    return;
  }
  const limit = out.length + MAX_FOLDED_BYTES;
  out.appendByte(MISMATCH);
  for (const [index, side] of sides.entries()) {
    const start = out.length;
    writeSizedSide(out, side);
    if (out.length <= limit || index === 0) continue;
    out.length = start;
    writeSizedSide(out, DROPPED);
    return;
  }
}

function writeSizedSide(out: Bytes, side: unknown): void {
  const start = beginSized(out);
  writeSide(out, side);
  endSized(out, start);
}

export function writeSide(out: Bytes, side: unknown): void {
  if (side instanceof Encoded) out.append(side.source, side.start, side.end);
  else writeValue(out, side, MAX_FOLDED_BYTES);
}
