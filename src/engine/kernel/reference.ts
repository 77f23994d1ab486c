// What stands in a record for a value that lies apart from it: the true tag, and then three numbers.

import type { RecordView, Tag } from '../codec/record.js';
import type { Bytes } from '../util/bytes.js';

export interface Reference {
  readonly tag: Tag;
  readonly offset: number;
  readonly length: number;
  /** In a tree, the CRC of the value's page. In a kernel, which of the caller's buffers has the value. */
  readonly identity: number;
}

export function readReference({ value: { view }, valueStart: at }: RecordView): Reference {
  const [offset, length] = [view.getUint32(at + 1, true), view.getUint32(at + 5, true)];
  return { tag: view.getUint8(at), offset, length, identity: view.getUint32(at + 9, true) };
}

export function writeReference({ view }: Bytes, at: number, { tag, offset, length, identity }: Reference): void {
  view.setUint8(at, tag);
  view.setUint32(at + 1, offset, true);
  view.setUint32(at + 5, length, true);
  view.setUint32(at + 9, identity, true);
}
