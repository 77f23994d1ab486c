// A tree file:
//
//   leaf pages, in key order | inner pages, from the bottom level to the root | filter pages | footer
//
//   page:    CRC-32 | offset | length | decoded length, or 0 if not compressed | previous | next | body
//   footer:  the fields of `Footer` | format version | "RFTR" | CRC-32
//
// All fields have four bytes. `previous` and `next` link a leaf to its neighbours by giving their lengths, 0 for none.
// They stand outside the body so that a merge can copy it without compressing it again. A page names its own place, so
// a good page in the wrong place fails too, and `repair` can find pages with no index to go by.

import { checksum } from '../codec/checksum.js';
import { FILTER_BLOCK_BYTES } from '../codec/filter.js';
import { decompress, MAX_EXPANSION } from '../codec/lz4.js';
import type { Bound, KeyRange } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import type { Bytes } from '../util/bytes.js';
import { checkFormatVersion, corruption, FORMAT_VERSION, type RunfoldError } from '../util/errors.js';

/** What the manifest knows of a tree file: enough to plan with, without opening it. Its range is that of its keys. */
export interface TreeInfo extends KeyRange {
  readonly path: string;
  readonly bytes: number;
  readonly records: number;
  readonly deletes: number;
  /** Whether every record is an UPDATE. */
  readonly plain: boolean;
  /** A few places that cut the file into parts of about equal size. */
  readonly marks: readonly Bound[];
  /** The number of the newest flush that went into it. Without a manifest, `repair` stacks trees by this. */
  readonly age: number;
  /** The footer's CRC, which tells this file from any other put in its place. */
  readonly checksum: number;
}

export const PAGE_HEADER_BYTES = 24;
const OFFSET_AT = 4;
const LENGTH_AT = 8;
const DECODED_LENGTH_AT = 12;
const PREVIOUS_AT = 16;
const NEXT_AT = 20;

/** An inner entry's value: the child's offset and length, and how many live records the tree holds before it. */
export const CHILD_BYTES = 12;
export const CHILD_OFFSET = 0;
export const CHILD_LENGTH = 4;
export const CHILD_LIVE_BEFORE = 8;

export function childField({ value, valueStart }: RecordView, field: number): number {
  return value.view.getUint32(valueStart + field, true);
}

export function beginPage(out: Bytes, decodedLength: number, previous: number): void {
  for (const field of [0, 0, 0, decodedLength, previous, 0]) out.appendUint32(field);
}

/** Completes the page that runs from `start` to the end of `out`, and returns its CRC. */
export function sealPage(out: Bytes, start: number, offset: number, next: number): number {
  out.view.setUint32(start + OFFSET_AT, offset, true);
  out.view.setUint32(start + LENGTH_AT, out.length - start, true);
  out.view.setUint32(start + NEXT_AT, next, true);
  const sum = checksum(out, start + 4, out.length, 0);
  out.view.setUint32(start, sum, true);
  return sum;
}

export function mixFingerprint(fingerprint: number, pageSum: number): number {
  return (Math.imul(fingerprint, 31) + pageSum) >>> 0;
}

export function pageLength(bytes: Bytes, start: number): number {
  return bytes.view.getUint32(start + LENGTH_AT, true);
}

/** The length of the page that seems to start at `offset` in a whole file, or 0 if none does. */
export function pageLengthAt(file: Bytes, offset: number): number {
  if (offset + PAGE_HEADER_BYTES > file.length || file.view.getUint32(offset + OFFSET_AT, true) !== offset) return 0;
  const length = pageLength(file, offset);
  return length > PAGE_HEADER_BYTES && offset + length <= file.length ? length : 0;
}

/** A page as it is on disk, somewhere in a buffer. One is pointed at page after page. */
export class StoredPage {
  bodyStart = 0;
  bodyEnd = 0;
  compressed = false;
  decodedLength = 0;
  previous = 0;
  next = 0;
  path = '';
  offset = 0;

  constructor(public bytes: Bytes) {}

  /** Takes the page of `length` bytes at `start`, which came from `offset` in the file, once its CRC holds. */
  check(start: number, length: number, path: string, offset: number): this {
    const { bytes } = this;
    if (checksum(bytes, start + 4, start + length, 0) !== bytes.view.getUint32(start, true)) {
      throw corruption(path, offset, 'a page fails its checksum');
    }
    if (bytes.view.getUint32(start + OFFSET_AT, true) !== offset) throw corruption(path, offset, 'a page is misplaced');
    const storedLength = length - PAGE_HEADER_BYTES;
    const decodedLength = bytes.view.getUint32(start + DECODED_LENGTH_AT, true);
    if (decodedLength > storedLength * MAX_EXPANSION) throw corruption(path, offset, 'a page is malformed');
    this.bodyStart = start + PAGE_HEADER_BYTES;
    this.bodyEnd = start + length;
    this.compressed = decodedLength > 0;
    this.decodedLength = decodedLength || storedLength;
    this.previous = bytes.view.getUint32(start + PREVIOUS_AT, true);
    this.next = bytes.view.getUint32(start + NEXT_AT, true);
    this.path = path;
    this.offset = offset;
    return this;
  }

  /** Puts the body's `decodedLength` bytes at `at`. */
  decode(target: Bytes, at: number): void {
    const { bytes, bodyStart, bodyEnd } = this;
    if (!this.compressed) target.array.set(bytes.slice(bodyStart, bodyEnd), at);
    else if (!decompress(bytes, bodyStart, bodyEnd, target, at, this.decodedLength)) {
      throw corruption(this.path, this.offset, 'a page does not decompress');
    }
  }
}

const FOOTER_FIELDS = [
  'leavesEnd',
  'rootOffset',
  'rootLength',
  'height',
  'filterBlocks',
  'age',
  'fingerprint',
] as const;

/** `height` counts the inner levels. The filter follows the root. `fingerprint` mixes the CRCs of all pages. */
export type Footer = { readonly [field in (typeof FOOTER_FIELDS)[number]]: number };

export const FOOTER_BYTES = 4 * FOOTER_FIELDS.length + 12;
const MAGIC = Buffer.from('RFTR').readUint32LE();
const MAX_HEIGHT = 32;

/** Appends the footer and returns its CRC. */
export function writeFooter(out: Bytes, footer: Footer): number {
  const start = out.length;
  for (const field of [...FOOTER_FIELDS.map((name) => footer[name]), FORMAT_VERSION, MAGIC]) out.appendUint32(field);
  const sum = checksum(out, start, out.length, 0);
  out.appendUint32(sum);
  return sum;
}

/** Reads the footer that `bytes` holds from `start` on, and that came from `offset` in the file. */
export function readFooter(bytes: Bytes, start: number, path: string, offset: number): Footer & { checksum: number } {
  const word = (index: number): number => bytes.view.getUint32(start + 4 * index, true);
  const [version, magic, sum] = [0, 1, 2].map((index) => word(FOOTER_FIELDS.length + index));
  if (magic !== MAGIC || sum !== checksum(bytes, start, start + FOOTER_BYTES - 4, 0)) {
    throw corruption(path, offset, 'the footer fails its checksum');
  }
  checkFormatVersion(version, path);
  const fields = [...FOOTER_FIELDS.map((name, index) => [name, word(index)]), ['checksum', sum]];
  const footer: Footer & { checksum: number } = Object.fromEntries(fields);
  if (
    footer.height === 0 ||
    footer.height > MAX_HEIGHT ||
    footer.filterBlocks === 0 ||
    footer.leavesEnd + footer.filterBlocks * FILTER_BLOCK_BYTES > offset
  ) {
    throw corruption(path, offset, 'the footer is malformed');
  }
  return footer;
}

export function wrongFile(path: string): RunfoldError {
  return corruption(path, 0, 'it is not the file that the manifest names');
}
