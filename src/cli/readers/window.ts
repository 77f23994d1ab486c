/** The part of a file's text that has been read and not yet used. Every line ends in `\n`, the last one too. */
export class TextWindow {
  text = '';
  /** Whether `text` reaches to the end of the file. */
  isLast = false;
  readonly #chunks: AsyncIterator<string>;
  #lastCharacter = '';

  constructor(chunks: AsyncIterator<string>) {
    this.#chunks = chunks;
  }

  /** Reads until `text` is this long, or the file ends. */
  async fill(length: number): Promise<void> {
    while (!this.isLast && this.text.length < length) {
      const { done, value } = await this.#chunks.next();
      if (!done) this.#append(value);
      else {
        this.isLast = true;
        if (!this.text.endsWith('\n')) this.text += '\n';
      }
    }
  }

  #append(chunk: string): void {
    const before = this.#lastCharacter;
    const isSpent = (before === '' && chunk[0] === '\ufeff') || (before === '\r' && chunk[0] === '\n');
    const text = isSpent ? chunk.slice(1) : chunk;
    this.text += text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
    this.#lastCharacter = chunk.at(-1) ?? before;
  }
}
