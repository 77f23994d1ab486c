// A file's UTF-8, looked at before it is read, and cut to other lengths.

import { textOf, wholeEnd } from './decode.js';

/** The start of a file as text, which leaves all its chunks to be read. */
export class Preview {
  text = '';
  /** Whether `text` reaches to the end of the file. */
  isWhole = false;
  /** How many it has taken from the file. */
  bytes = 0;
  readonly #source: AsyncIterator<Buffer>;
  readonly #seen: Buffer[] = [];

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#source = chunks[Symbol.asyncIterator]();
  }

  /** Reads until `text` is this long, or the file ends. */
  async fill(length: number): Promise<void> {
    while (!this.isWhole && this.text.length < length) {
      const { done, value } = await this.#source.next();
      this.isWhole = done === true;
      if (done) return;
      this.bytes += value.length;
      this.#seen.push(Buffer.from(value));
      this.text += textOf(value);
    }
  }

  async *chunks(): AsyncGenerator<Buffer> {
    this.text = '';
    for (let chunk = this.#seen.shift(); chunk !== undefined; chunk = this.#seen.shift()) yield chunk;
    if (this.isWhole) return;
    for await (const chunk of { [Symbol.asyncIterator]: () => this.#source }) {
      this.bytes += chunk.length;
      yield chunk;
    }
  }
}

export function* slicesOf(bytes: Buffer, maxBytes: number): Generator<Buffer> {
  for (let at = 0, end = 0; at < bytes.length; at = end) {
    end = bytes.length - at <= maxBytes ? bytes.length : wholeEnd(bytes, at + maxBytes);
    yield bytes.subarray(at, end);
  }
}

export async function* inSlices(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Iterable<Buffer>> {
  for await (const chunk of chunks) yield slicesOf(chunk, maxBytes);
}
