import { checksum } from '../codec/checksum.js';
import { HEADER_BYTES, RANGE_DELETE, recordEndAt } from '../codec/record.js';
import type { Bytes } from '../util/bytes.js';
import {
  COMMIT,
  COMMIT_HEADER,
  decodeMark,
  isBefore,
  LAST,
  type LogPosition,
  MARK,
  MARK_HEADER,
  seedOf,
  TRAILER_BYTES,
} from './format.js';

export interface LogContents {
  /** Where the sound frames end. */
  readonly end: number;
  /** The CRC of the last of them. */
  readonly sum: number;
  /** Whether they end with the frame that hands over to the next log. */
  readonly complete: boolean;
  /** The furthest place that any mark in the file, before or after `end`, says was synced. */
  readonly synced: LogPosition;
}

type OnFrame = (start: number, end: number) => void;

/** Passes the records of each sound frame to `onFrame`, in order, and stops at the first that is not. */
export function readLog(bytes: Bytes, salt: number, log: number, onFrame: OnFrame): LogContents {
  const seed = seedOf(salt, log);
  return { ...readFrames(bytes, seed, 0, onFrame), synced: furthestMark(bytes, seed) };
}

/** Passes on every sound frame, also those after damage: any trailer gives the seed of the frame that follows it. */
export function salvageLog(bytes: Bytes, salt: number, log: number, onFrame: OnFrame): void {
  const seed = seedOf(salt, log);
  for (let start = 0; start < bytes.length; ) {
    const trailer = bytes.array.indexOf(COMMIT_HEADER, readFrames(bytes, seed, start, onFrame).end);
    start = trailer < 0 ? bytes.length : trailer + TRAILER_BYTES;
  }
}

/** `start` is 0, or the end of a trailer. */
function readFrames(bytes: Bytes, seed: number, start: number, onFrame: OnFrame): Omit<LogContents, 'synced'> {
  const { view, length } = bytes;
  let sum = start === 0 ? 0 : view.getUint32(start - 4, true);
  let frameStart = start;
  for (let offset = start; offset + HEADER_BYTES <= length; ) {
    const tag = view.getUint8(offset);
    const end = recordEndAt(view, offset);
    if (end > length) break;
    if (tag === MARK) {
      if (offset !== frameStart || decodeMark(bytes, offset, seed) === undefined) break;
      frameStart = end;
    } else if (tag === COMMIT || tag === LAST) {
      const next = checksum(bytes, frameStart, offset + HEADER_BYTES, (seed ^ sum) >>> 0);
      if (end !== offset + TRAILER_BYTES || next !== view.getUint32(offset + HEADER_BYTES, true)) break;
      sum = next;
      onFrame(frameStart, offset);
      if (tag === LAST) return { end, sum, complete: true };
      frameStart = end;
    } else if (tag > RANGE_DELETE) break;
    offset = end;
  }
  return { end: frameStart, sum, complete: false };
}

/** Searches the bytes rather than walking the records, because it must see past damage. */
function furthestMark(bytes: Bytes, seed: number): LogPosition {
  let furthest: LogPosition = { log: 0, offset: 0 };
  for (let at = bytes.array.indexOf(MARK_HEADER); at >= 0; at = bytes.array.indexOf(MARK_HEADER, at + 1)) {
    const mark = decodeMark(bytes, at, seed);
    if (mark !== undefined && isBefore(furthest, mark)) furthest = mark;
  }
  return furthest;
}
