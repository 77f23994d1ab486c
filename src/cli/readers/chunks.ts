// A file's UTF-8, looked at before it is read, and cut to other lengths.

import { textOf, wholeEnd } from './decode.js';

/** The start of a file as text, which leaves all its chunks to be read. */
export class Preview {
  text = '';
  /** Whether `text` reaches to the end of the file. */
  isWhole = false;
  readonly #source: AsyncIterator<Buffer>;
  readonly #seen: Buffer[] = [];

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#source = chunks[Symbol.asyncIterator]();
  }

  /** Reads until `text` is this long, or the file ends. */
  async fill(length: number): Promise<void> {
    while (!this.isWhole && this.text.length < length) {
      const { done, value } = await this.#source.next();
      if (done) this.isWhole = true;
      else this.text += textOf(this.#seen[this.#seen.push(value) - 1]);
    }
  }

  async *chunks(): AsyncGenerator<Buffer> {
    this.text = '';
    for (let chunk = this.#seen.shift(); chunk !== undefined; chunk = this.#seen.shift()) yield chunk;
    if (!this.isWhole) yield* { [Symbol.asyncIterator]: () => this.#source };
  }
}

export function* slicesOf(bytes: Buffer, maxBytes: number): Generator<Buffer> {
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = bytes.length - at <= maxBytes ? bytes.length : wholeEnd(bytes, at + maxBytes);
    yield bytes.subarray(at, end);
  }
}

/** Each block is a list of parts, which together have no more than `maxBytes`. */
export async function* blocksOf(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Buffer[]> {
  let [parts, length]: [Buffer[], number] = [[], 0];
  for await (const chunk of chunks) {
    for (const slice of slicesOf(chunk, maxBytes)) {
      if (length + slice.length > maxBytes) {
        yield parts;
        [parts, length] = [[], 0];
      }
      parts.push(slice);
      length += slice.length;
    }
  }
  if (length > 0) yield parts;
}
