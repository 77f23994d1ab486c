// Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 1,23,456. A file has one decimal mark, which the flag gives or
// its numbers show. Until then `1,234` could be two things, and is not guessed at.

import { describe } from '../../engine/util/errors.js';
import { amountIn } from './amounts.js';
import type { Plan } from './plan.js';
import { BadFile, BadRow, type Sink } from './reader.js';

type Mark = NonNullable<Plan['decimal']>;

const SPELLINGS: Record<Mark, RegExp> = {
  point: /^([+-]?)(\d*|[1-9]\d{0,2}(?:[,\s'’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?(e[+-]?\d+)?$/i,
  comma: /^([+-]?)(\d*|[1-9]\d{0,2}(?:[.\s'’]\d{3})+)(?:,(\d*))?(e[+-]?\d+)?$/i,
};
const MARK_CODES: Record<Mark, number> = { point: 0x2e, comma: 0x2c };
const ZERO = 0x30;
const MINUS = 0x2d;
/** Up to so many digits, and these powers of ten, are exact as doubles. So their quotient is correctly rounded. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
/** Room for a double with all its digits, as Python and JavaScript write it. */
const MAX_PLAIN_LENGTH = 24;
const MAX_LENGTH = 1000;
const SETTLE_IT = 'Say which mark is the decimal one: --decimal point or --decimal comma.';

export class NumberReader {
  /** Whether any cell has been a number. */
  hasRead = false;
  #mark: Mark | undefined;
  /** Of a mark that is certain. */
  #markCode = -1;
  /** The cell that showed the mark, or that it was assumed for. */
  #witness = '';
  /** Whether a number such as 950 has been seen, beside which 1.200 is likely to be an integer too. */
  #sawSmallInteger: boolean;

  /** In a file that shows nothing else, the delimiter hints at what `1.234` is. JSON counts as having commas. */
  constructor(
    private readonly given: Mark | undefined,
    private readonly delimiter: string,
    private readonly sink: Sink,
  ) {
    this.#sawSmallInteger = delimiter !== ',';
    if (given !== undefined) this.#settle(given, '');
  }

  get markCharacter(): string | undefined {
    return this.#mark && String.fromCharCode(MARK_CODES[this.#mark]);
  }

  /** A shorter number has to be read here, because it would cast doubt on one such as 1.200. */
  get minPlainLength(): number {
    return this.#markCode < 0 && !this.#sawSmallInteger ? 4 : 0;
  }

  /** Takes the decimal mark from a cell that can be read in only one way. */
  learn(cell: string): void {
    if (this.#markCode >= 0) return;
    if (!/[.,]/.test(cell)) {
      this.#sawSmallInteger ||= /^\D*\d{1,3}\D*$/.test(cell);
      return;
    }
    const number = /^[\d.,]+$/.test(cell) ? cell : (amountIn(cell)?.number ?? cell);
    const [point, comma] = [readAs('point', number), readAs('comma', number)];
    if (point !== undefined && comma === undefined) this.#settle('point', cell);
    else if (point === undefined && comma !== undefined && this.#mark === undefined) this.#settle('comma', cell);
  }

  /** An integer past 2^53 is a bigint. Undefined for what is no number with either mark. */
  read(cell: string, column: string): number | bigint | undefined {
    // Nearly all cells are a few digits, for which this loop is far quicker than a regular expression and `Number`.
    const { length } = cell;
    const start = length > 1 && cell.charCodeAt(0) === MINUS ? 1 : 0;
    const mayRaiseDoubt = length - start < this.minPlainLength;
    if (length === 0 || length > MAX_PLAIN_LENGTH || mayRaiseDoubt) return this.#readAny(cell, column);
    let digits = 0;
    let decimals = 0;
    for (let at = start; at < length; at++) {
      const code = cell.charCodeAt(at);
      if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
      else if (code === this.#markCode && decimals === 0 && at < length - 1) decimals = length - 1 - at;
      else return this.#readAny(cell, column);
    }
    if (length - decimals > EXACT_DIGITS) return this.#readAny(cell, column);
    this.hasRead = true;
    if (length > EXACT_DIGITS) return Number(this.#mark === 'comma' ? cell.replace(',', '.') : cell);
    const size = decimals === 0 ? digits : digits / POWERS_OF_TEN[decimals];
    return start === 0 ? size : 0 - size;
  }

  #readAny(cell: string, column: string): number | bigint | undefined {
    this.learn(cell);
    const value = readAs(this.#mark ?? 'point', cell);
    const found = (): string => `${describe(cell)} in ${describe(column)}`;
    if (value === undefined) {
      if (readAs(this.#mark === 'comma' ? 'point' : 'comma', cell) === undefined) return undefined;
      if (this.given !== undefined) throw new BadRow(`${found()} is not a number with a decimal ${this.given}.`, '');
      const fault = `${found()} does not go with the decimal ${this.#mark} of ${describe(this.#witness)}.`;
      throw new BadFile(`${fault} ${SETTLE_IT}`);
    }
    if (this.#mark === undefined && /[.,]/.test(cell)) {
      if (this.delimiter === ';' || cell.includes(',')) throw new BadFile(`${found()} ${couldBe(cell)}. ${SETTLE_IT}`);
      [this.#mark, this.#witness] = ['point', cell];
    }
    if (this.#markCode < 0 && this.#mark !== undefined && this.#sawSmallInteger) {
      const doubt = `${describe(this.#witness)} ${couldBe(this.#witness)}, and such numbers are read as fractions.`;
      this.sink.warnOnce('decimal', `${doubt} ${SETTLE_IT}`);
      this.#settle('point', this.#witness);
    }
    this.hasRead = true;
    return value;
  }

  #settle(mark: Mark, witness: string): void {
    this.#mark = mark;
    this.#markCode = MARK_CODES[mark];
    this.#witness = witness;
  }
}

function couldBe(cell: string): string {
  return `could be ${readAs('point', cell)} or ${readAs('comma', cell)}`;
}

function readAs(mark: Mark, cell: string): number | bigint | undefined {
  if (cell.length > MAX_LENGTH) return undefined;
  // Typesetters' minus, and the full-width forms of East Asian keyboards.
  const plain = cell.trim().replace(/[−＋-９]/g, (found) => (found === '−' ? '-' : found.normalize('NFKC')));
  const [, sign, grouped = '', fraction = '', exponent = ''] = SPELLINGS[mark].exec(plain) ?? [];
  if (grouped === '' && fraction === '') return undefined;
  const whole = grouped.replace(/\D/g, '');
  const value = Number(`${sign}${whole}.${fraction}${exponent}`);
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && exponent === '' && Number(fraction) === 0)
    return BigInt(sign + whole);
  return Number.isFinite(value) ? value : undefined;
}
