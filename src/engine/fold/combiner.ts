// Applies an operator to encoded values, and never fails. What cannot be decoded, combined or encoded again is kept as
// it was, side by side, as a mismatch. Every later fold and read of that key tries again, and only a read reports it.

import { MAX_FOLDED_BYTES } from '../codec/limits.js';
import { MAX_HEAP_PER_BYTE, tooLargeForHeap } from '../codec/structure-reader.js';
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
/** A fold that nobody asked for leaves the heap to the program. A read may take more. */
const HEAP_SHARE = { fold: 1 / 4, read: 1 / 2 };
/** Any heap has room for what this many bytes decode to. */
const SURELY_FITS_BYTES = 2 ** 25 / MAX_HEAP_PER_BYTE;
/** Of a stored mismatch, only this many sides and the last are looked at in one fold. */
const MAX_SIDES_TRIED = 4096;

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

/** The sides of a very long mismatch that are not looked at, each with its length, as they are stored. */
class Untried extends Encoded {
  override get type(): undefined {
    return undefined;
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
  /** What two neighbours may take of the heap, where that is in question. */
  #heapBytes = Infinity;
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
    const bytes = sides.reduce<number>((sum, side) => sum + (typeof side === 'number' ? 0 : side.length), 0);
    const heapBytes = bytes < SURELY_FITS_BYTES ? Infinity : heapLimit() * this.#heapShare;
    const allFit = heapBytes === Infinity || sides.reduce<number>((sum, side) => sum + heapFor(side), 0) <= heapBytes;
    this.#heapBytes = allFit ? Infinity : heapBytes;
    try {
      // Encoded results take no heap. And the user's function may change its arguments, so it gets only fresh copies.
      writeSides(out, this.#combineAll(sides, this.operator.isUsers || !allFit));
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
    let heapLeft = heapLimit() * HEAP_SHARE.read;
    const sides = stored
      .filter((side) => side.length > 0 && !(side instanceof Untried))
      .map((side) => {
        try {
          if (stored.length > 1) heapLeft -= heapFor(side);
          if (heapLeft < 0) throw tooLargeForHeap();
          return decode(side);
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
    const { operator } = this;
    if (older instanceof Untried || newer instanceof Untried) return new Mismatch([older, newer]);
    try {
      // Running out of heap cannot be caught, and would end the process at every opening of the store.
      if (this.#heapBytes < Infinity && heapFor(older) + heapFor(newer) > this.#heapBytes) throw tooLargeForHeap();
      operator.isRunning = operator.isUsers;
      const combined = operator.combine(decode(older), decode(newer));
      if (combined !== undefined) return this.#encodesEach ? this.#encode(combined) : combined;
    } catch (error) {
      this.#cause = error;
    } finally {
      operator.isRunning = false;
    }
    return new Mismatch([older, newer]);
  }

  #encode(value: unknown): Encoded {
    const results = this.#results;
    const start = results.length;
    writeValue(results, value, MAX_FOLDED_BYTES);
    return new Encoded(results, start, results.length);
  }
}

function decode(side: unknown): unknown {
  return side instanceof Encoded ? readValue(side.source, side.start, side.end) : side;
}

function heapFor(side: unknown): number {
  try {
    return side instanceof Encoded && side.type !== undefined ? heapForValue(side.source, side.start, side.end) : 0;
  } catch {
    // It will not decode either.
    return 0;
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
    for (let at = start + 1, next = at; at < end; at = next) {
      next = sizedValueEnd(source, at, end);
      if (sides.length >= MAX_SIDES_TRIED && next < end) continue;
      const triedEnd = sides.at(-1)?.end ?? at;
      if (triedEnd < at) sides.push(new Untried(source, triedEnd, at));
      sides.push(new Encoded(source, at + 4, next));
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
  const start = side instanceof Untried ? undefined : beginSized(out);
  writeSide(out, side);
  if (start !== undefined) endSized(out, start);
}

export function writeSide(out: Bytes, side: unknown): void {
  if (side instanceof Encoded) out.append(side.source, side.start, side.end);
  else writeValue(out, side, MAX_FOLDED_BYTES);
}
