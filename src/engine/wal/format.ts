// A log holds the bytes of one memtable, in frames. A frame is some records and then a control record, which has a
// record's header but no key:
//
//   COMMIT   CRC-32 of the frame (4)
//   LAST     the same, and this log is complete: the next one carries on
//   MARK     log number (8) | offset (4) | CRC-32 of the mark (4); it stands alone between frames
//
// A frame's CRC is seeded with the log's seed XOR the CRC of the frame before, so stale bytes never pass for a frame.
// A mark is written once a sync has returned, and says that all up to that place is on the disk. Unsynced blocks can
// land in any order, so good frames after a bad one prove nothing; only a mark tells damage from a torn tail.

import { checksum } from '../codec/checksum.js';
import { HEADER_BYTES } from '../codec/record.js';
import { Bytes } from '../util/bytes.js';

export const COMMIT = 0xc1;
export const LAST = 0xc2;
export const MARK = 0xc3;

export const TRAILER_BYTES = HEADER_BYTES + 4;
const MARK_BYTES = HEADER_BYTES + 16;
export const COMMIT_HEADER = Uint8Array.of(COMMIT, 0, 0, TRAILER_BYTES - HEADER_BYTES, 0, 0, 0);
export const MARK_HEADER = Uint8Array.of(MARK, 0, 0, MARK_BYTES - HEADER_BYTES, 0, 0, 0);

export interface LogPosition {
  readonly log: number;
  readonly offset: number;
}

export function isBefore(a: LogPosition, b: LogPosition): boolean {
  return a.log < b.log || (a.log === b.log && a.offset < b.offset);
}

/** Where a log's CRCs start. The store's random `salt` keeps another store's log, or a user's value, from passing. */
export function seedOf(salt: number, log: number): number {
  const number = Bytes.allocate(8);
  number.view.setFloat64(0, log, true);
  return checksum(number, 0, 8, salt);
}

/** Writes a trailer at the end of `bytes`, for the frame that begins at `start`, without counting it in the length. */
export function placeTrailer(bytes: Bytes, start: number, tag: number, seed: number): number {
  bytes.reserve(TRAILER_BYTES);
  const { view, length } = bytes;
  view.setUint8(length, tag);
  view.setUint16(length + 1, 0, true);
  view.setUint32(length + 3, TRAILER_BYTES - HEADER_BYTES, true);
  const sum = checksum(bytes, start, length + HEADER_BYTES, seed);
  view.setUint32(length + HEADER_BYTES, sum, true);
  return sum;
}

/** A mark that is to be written at `offset` in the log whose seed is `seed`. */
export function encodeMark(synced: LogPosition, seed: number, offset: number): Bytes {
  const mark = Bytes.allocate(MARK_BYTES);
  mark.appendArray(MARK_HEADER);
  mark.view.setFloat64(mark.length, synced.log, true);
  mark.length += 8;
  mark.appendUint32(synced.offset);
  mark.appendUint32(checksum(mark, 0, mark.length, (seed ^ offset) >>> 0));
  return mark;
}

/** What the mark at `offset` says, if there is a sound one. The bytes begin at `base` in their log. */
export function decodeMark(log: Bytes, offset: number, seed: number, base: number): LogPosition | undefined {
  const sumAt = offset + MARK_BYTES - 4;
  if (offset + MARK_BYTES > log.length) return undefined;
  if (checksum(log, offset, sumAt, (seed ^ (base + offset)) >>> 0) !== log.view.getUint32(sumAt, true))
    return undefined;
  return { log: log.view.getFloat64(offset + HEADER_BYTES, true), offset: log.view.getUint32(sumAt - 4, true) };
}
