import { checksum } from '../codec/checksum.js';
import {
  BOTH,
  checkRecord,
  HEADER_BYTES,
  keyEndAt,
  RANGE_DELETE,
  RecordView,
  recordEndAt,
  TIMED,
  TIMES_BYTES,
} from '../codec/record.js';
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

/** A log's seed, and where in the log some bytes of it begin. */
interface Origin {
  readonly seed: number;
  readonly base: number;
}

type OnFrame = (start: number, end: number) => void;

/**
 * Passes the records of each sound frame to `onFrame`, in order, and stops at the first that is not. With `from`, the
 * bytes are those after an earlier reading.
 */
export function readLog(bytes: Bytes, salt: number, log: number, onFrame: OnFrame, from?: LogContents): LogContents {
  if (from?.complete) return from;
  const seed = seedOf(salt, log);
  const base = from?.end ?? 0;
  const read = readFrames(bytes, { seed, base }, 0, from?.sum ?? 0, onFrame);
  return { ...read, end: base + read.end, synced: furthestMark(bytes, { seed, base }) };
}

/** Passes on every sound frame, also those after damage: any trailer gives the seed of the frame that follows it. */
export function salvageLog(bytes: Bytes, salt: number, log: number, onFrame: OnFrame): void {
  const seed = seedOf(salt, log);
  for (let start = 0; start < bytes.length; ) {
    const sum = start === 0 ? 0 : bytes.view.getUint32(start - 4, true);
    const trailer = bytes.array.indexOf(COMMIT_HEADER, readFrames(bytes, { seed, base: 0 }, start, sum, onFrame).end);
    start = trailer < 0 ? bytes.length : trailer + TRAILER_BYTES;
  }
}

/** Whether the records of a sound frame make sense. Recovery goes by the checksum alone, because this decodes every key. */
export function isWellFormed(bytes: Bytes, start: number, end: number): boolean {
  const record = new RecordView();
  try {
    for (let at = start; at < end; at = record.valueEnd) {
      if (record.load(bytes, at).tag !== RANGE_DELETE) checkRecord(record);
    }
    return true;
  } catch {
    return false;
  }
}

/** `start` is where a frame begins, and `lastSum` is the CRC of the one before. */
function readFrames(
  bytes: Bytes,
  { seed, base }: Origin,
  start: number,
  lastSum: number,
  onFrame: OnFrame,
): Omit<LogContents, 'synced'> {
  const { view, length } = bytes;
  let sum = lastSum;
  let frameStart = start;
  for (let offset = start; offset + HEADER_BYTES <= length; ) {
    const tag = view.getUint8(offset);
    const end = recordEndAt(view, offset);
    if (end > length) break;
    if (tag === MARK) {
      if (offset !== frameStart || decodeMark(bytes, offset, seed, base) === undefined) break;
      frameStart = end;
    } else if (tag === COMMIT || tag === LAST) {
      const next = checksum(bytes, frameStart, offset + HEADER_BYTES, (seed ^ sum) >>> 0);
      if (end !== offset + TRAILER_BYTES || next !== view.getUint32(offset + HEADER_BYTES, true)) break;
      sum = next;
      onFrame(frameStart, offset);
      if (tag === LAST) return { end, sum, complete: true };
      frameStart = end;
    } else if (tag > RANGE_DELETE && !(tag === TIMED && hasTimes(view, keyEndAt(view, offset), end))) break;
    offset = end;
  }
  return { end: frameStart, sum, complete: false };
}

function hasTimes(view: DataView, start: number, end: number): boolean {
  return end - start >= TIMES_BYTES && view.getUint8(start) <= BOTH;
}

/** Searches the bytes rather than walking the records, because it must see past damage. */
function furthestMark(bytes: Bytes, { seed, base }: Origin): LogPosition {
  let furthest: LogPosition = { log: 0, offset: 0 };
  for (let at = bytes.array.indexOf(MARK_HEADER); at >= 0; at = bytes.array.indexOf(MARK_HEADER, at + 1)) {
    const mark = decodeMark(bytes, at, seed, base);
    if (mark !== undefined && isBefore(furthest, mark)) furthest = mark;
  }
  return furthest;
}
