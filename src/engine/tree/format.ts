// A tree file:
//
//   leaves in key order, each after the pages of its large values | inner pages, from the bottom level to the root | filter pages | footer
//
//   page:    CRC-32 | offset | length | decoded length, or 0 if not compressed | previous | next | body
//   footer:  the fields of `Footer` | format version | "RFTR" | CRC-32
//
// All fields have four bytes. `previous` and `next` link a leaf to its neighbours by giving their lengths, 0 for none.
// Where value pages lie between, a link is `FAR` plus the distance from the start of one leaf to that of the other.
// Links stand outside the body so that a merge can copy it without compressing it again. A page names its own place, so
// a good page in the wrong place fails too, and `repair` can find pages with no index to go by.
// The body of a leaf or an inner node is laid out at the top of kernel/assembly/block-reader.ts.

import { checksum, checksumOf } from '../codec/checksum.js';
import type { Bound, KeyRange } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import { FILTER_BLOCK_BYTES, PAGE_HEADER_BYTES } from '../kernel/protocol.js';
import type { Bytes } from '../util/bytes.js';
import { checkFormatVersion, corruption, FORMAT_VERSION, type RunfoldError } from '../util/errors.js';
import type { Stamp, Times } from './times.js';

/** What the manifest knows of a tree file: enough to plan with, without opening it. Its range holds all its keys. */
export interface TreeInfo extends KeyRange {
  readonly path: string;
  readonly bytes: number;
  readonly records: number;
  readonly deletes: number;
  /** How many of its bytes are value pages. */
  readonly valueBytes: number;
  /** How many of its records are the ids of writes, and not rows. */
  readonly ids: number;
  /** It has none unless a record expires. */
  readonly times?: Times;
  readonly stamp?: Stamp;
  /** Whether every record is an UPDATE. */
  readonly plain: boolean;
  /** A few places that cut the file into parts of about equal size. */
  readonly marks: readonly Bound[];
  /** The number of the newest flush that went into it. Without a manifest, `repair` stacks trees by this. */
  readonly age: number;
  /** The footer's CRC, which tells this file from any other put in its place. */
  readonly checksum: number;
}

/** A block is closed once it is this large. A get reads, checks and decodes a whole leaf, so leaves are small. */
export const BLOCK_BYTES = 4096;

export const OFFSET_AT = 4;
const LENGTH_AT = 8;
export const DECODED_LENGTH_AT = 12;
export const PREVIOUS_AT = 16;
export const NEXT_AT = 20;

/** A first leaf that follows value pages has this for its `previous`, with no distance. */
export const FAR = 2 ** 31;
/** The `next` of a value page. */
export const VALUE_PAGE = 2 ** 32 - 1;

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

/** Fills in the header at `start` in `out`, and returns the page's CRC. */
export function sealPage(out: Bytes, start: number, body: Uint8Array, offset: number, next: number): number {
  out.view.setUint32(start + OFFSET_AT, offset, true);
  out.view.setUint32(start + LENGTH_AT, PAGE_HEADER_BYTES + body.length, true);
  out.view.setUint32(start + NEXT_AT, next, true);
  const sum = checksumOf(body, checksum(out, start + 4, start + PAGE_HEADER_BYTES, 0));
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

const FOOTER_FIELDS = [
  'leavesEnd',
  'rootOffset',
  'rootLength',
  'height',
  'filterBlocks',
  'age',
  'fingerprint',
] as const;

/** `height` counts the inner levels. The filter follows the root. `fingerprint` mixes the CRCs of all pages but value pages, whose CRCs are in their leaves. */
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

export function malformedPage(path: string, offset: number): RunfoldError {
  return corruption(path, offset, 'a page is malformed');
}

export function wrongValue(path: string, offset: number): RunfoldError {
  return corruption(path, offset, 'a page is not the value that its leaf names');
}
