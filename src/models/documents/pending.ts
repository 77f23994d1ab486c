import { RunfoldError } from '../../engine/util/errors.js';

const MAX_BYTES = 1024 * 1024 * 1024;
/** Past this much, texts wait as bytes outside the heap, which may be smaller than a batch. */
const MAX_HEAP_BYTES = 8 * 1024 * 1024;

type Text = string | Buffer | null;

/** What a batch is to write under each id: JSON text, or null to delete. */
export class PendingWrites {
  readonly #texts = new Map<string, Text>();
  /** A floor, since text on the heap is counted in characters. The store's own batch has the last word. */
  #bytes = 0;

  set(id: string, json: string | null): void {
    const bytes = this.#bytes - (this.#texts.get(id)?.length ?? 0);
    const text = json !== null && bytes > MAX_HEAP_BYTES ? Buffer.from(json) : json;
    if (bytes + (text?.length ?? 0) > MAX_BYTES) {
      throw new RunfoldError('RUNFOLD_TOO_LARGE', 'The batch is larger than the limit of 1 GiB. Use load() instead.');
    }
    this.#bytes = bytes + (text?.length ?? 0);
    this.#texts.set(id, text);
  }

  clear(): void {
    this.#texts.clear();
    this.#bytes = 0;
  }

  *[Symbol.iterator](): Generator<[id: string, json: string | null]> {
    for (const [id, text] of this.#texts) yield [id, text === null ? null : text.toString()];
  }
}
