// Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5. A file has one decimal mark, which the flag gives or
// its numbers show. Until then `1,234` could be two things, and is not guessed at.

import { describe } from '../../engine/util/errors.js';
import { BadFile, BadRow, type Plan } from './reader.js';

type Mark = NonNullable<Plan['decimal']>;

const SPELLINGS: Record<Mark, RegExp> = {
  point: /^([+-]?)(\d*|[1-9]\d{0,2}(?:[,\s'’]\d{3})+)(?:\.(\d*))?(e[+-]?\d+)?$/i,
  comma: /^([+-]?)(\d*|[1-9]\d{0,2}(?:[.\s'’]\d{3})+)(?:,(\d*))?(e[+-]?\d+)?$/i,
};
const MARK_CODES: Record<Mark, number> = { point: 0x2e, comma: 0x2c };
const ZERO = 0x30;
const MINUS = 0x2d;
/** Up to so many digits, and these powers of ten, are exact as doubles. So their quotient is correctly rounded. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const MAX_LENGTH = 1000;
const SETTLE_IT = 'Say which mark is the decimal one: --decimal point or --decimal comma.';

export class NumberReader {
  readonly #given: Mark | undefined;
  /** Whether `1.234` is a fraction, in a file that shows nothing else. Where semicolons part the cells, it may well not be. */
  readonly #trustsPoints: boolean;
  #mark: Mark | undefined;
  #markCode = -1;
  /** The cell that showed the mark. */
  #witness = '';

  constructor(given: Mark | undefined, trustsPoints: boolean) {
    this.#given = given;
    this.#trustsPoints = trustsPoints;
    if (given !== undefined) this.#settle(given, '');
  }

  /** Takes the decimal mark from a cell that can be read in only one way. */
  learn(cell: string): void {
    if (this.#mark !== undefined || !/[.,]/.test(cell)) return;
    const [point, comma] = [readAs('point', cell), readAs('comma', cell)];
    if ((point === undefined) !== (comma === undefined)) this.#settle(comma === undefined ? 'point' : 'comma', cell);
  }

  /** An integer past 2^53 is a bigint. */
  read(cell: string, column: string): number | bigint {
    // Nearly all cells are a few digits, for which this loop is far quicker than a regular expression and `Number`.
    const { length } = cell;
    const start = length > 1 && cell.charCodeAt(0) === MINUS ? 1 : 0;
    if (length === 0 || length > EXACT_DIGITS) return this.#readAny(cell, column);
    let digits = 0;
    let decimals = 0;
    for (let at = start; at < length; at++) {
      const code = cell.charCodeAt(at);
      if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
      else if (code === this.#markCode && decimals === 0 && at < length - 1) decimals = length - 1 - at;
      else return this.#readAny(cell, column);
    }
    const size = decimals === 0 ? digits : digits / POWERS_OF_TEN[decimals];
    return start === 0 ? size : 0 - size;
  }

  #readAny(cell: string, column: string): number | bigint {
    this.learn(cell);
    const value = readAs(this.#mark ?? 'point', cell);
    if (value !== undefined && (this.#mark !== undefined || !/[.,]/.test(cell))) return value;
    const found = `${describe(cell)} in ${describe(column)}`;
    if (value !== undefined) {
      if (!this.#trustsPoints || cell.includes(',')) {
        throw new BadFile(`${found} could be ${value} or ${readAs('comma', cell)}. ${SETTLE_IT}`);
      }
      this.#settle('point', cell);
      return value;
    }
    if (cell === '') throw new BadRow(`${describe(column)} is empty, and must be a number.`);
    if (this.#given !== undefined) throw new BadRow(`${found} is not a number with a decimal ${this.#given}.`);
    if (readAs(this.#mark === 'comma' ? 'point' : 'comma', cell) === undefined)
      throw new BadRow(`${found} is not a number.`);
    throw new BadFile(
      `${found} does not go with the decimal ${this.#mark} of ${describe(this.#witness)}. ${SETTLE_IT}`,
    );
  }

  #settle(mark: Mark, witness: string): void {
    this.#mark = mark;
    this.#markCode = MARK_CODES[mark];
    this.#witness = witness;
  }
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
