/** Every read of a compressed page pays for decoding it, so it must shrink to this share or less. */
const WORTHWHILE_SHARE = 7 / 8;
const MAX_PAGES_UNTRIED = 128;

/** Says which pages to compress. Data that does not shrink tends to go on that way, so each failure doubles those left untried. */
export class CompressionGauge {
  #backOff = 0;
  #untried: number;

  constructor(compresses: boolean) {
    this.#untried = compresses ? 0 : Infinity;
  }

  /** What `compress` makes of a body of `length`, if it is tried and pays. */
  attempt(length: number, compress: () => Uint8Array): Uint8Array | undefined {
    if (this.#untried-- > 0) return undefined;
    const compressed = compress();
    const pays = compressed.length <= length * WORTHWHILE_SHARE;
    this.#untried = this.#backOff = pays ? 0 : Math.min(2 * this.#backOff + 1, MAX_PAGES_UNTRIED);
    return pays ? compressed : undefined;
  }
}
