import { Bytes } from '../util/bytes.js';
import type { Block } from './block.js';
import type { StoredPage } from './format.js';

/** In the cache, a page's body comes after its two links. */
export const LINK_BYTES = 8;
/** A scratch buffer that an outsize page has stretched past this is given back. */
export const KEPT_SCRATCH_BYTES = 1024 * 1024;

/** A decoded page and its place in the file. */
export class Page implements Block {
  bytes = Bytes.allocate(0);
  start = 0;
  end = 0;
  path = '';
  offset = 0;
  length = 0;
  previous = 0;
  next = 0;
  liveBefore = 0;

  /** Takes the body and links of a page that has been checked. `scratch` is used if the body is compressed. */
  pointAt(stored: StoredPage, scratch: Bytes): void {
    if (stored.compressed) {
      scratch.reset(KEPT_SCRATCH_BYTES);
      scratch.reserve(stored.decodedLength);
      stored.decode(scratch, 0);
    }
    this.bytes = stored.compressed ? scratch : stored.bytes;
    this.start = stored.compressed ? 0 : stored.bodyStart;
    this.end = this.start + stored.decodedLength;
    this.previous = stored.previous;
    this.next = stored.next;
  }
}
