// Keys that are meant to be one and are not, or the other way round. It sees the first rows, and then the hard ones.

import { describe } from '../../engine/util/errors.js';
import type { Key } from '../../index.js';
import { toJson } from '../json.js';
import { counted } from '../terminal/units.js';
import { quoted } from './column.js';
import type { Plan } from './plan.js';
import type { Sink } from './reader.js';

const MAX_REMEMBERED = 10_000;
const MAX_NAME_LENGTH = 200;
/** Text without these is in every normal form of Unicode that matters here. */
const MAY_COMBINE = /[\u0300-\uffff]/;
export const NUMERAL = /^-?\d+(\.\d+)?$/;

export class KeyChecks {
  /** For each part of the key, the first number, and the first text that looks like one. */
  readonly #firsts: { number?: number | bigint; numeral?: string }[];
  /** The place of each of the first keys. */
  readonly #places = new Map<string, { file: string; line: number }>();
  #repeat: string | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly sink: Sink,
  ) {
    this.#firsts = plan.key.map(() => ({}));
  }

  /** Returns the key to store. */
  check(given: Key, file: string): Key {
    const key = this.#normal(given);
    const parts = this.#firsts.length > 1 ? (key as readonly Key[]) : undefined;
    for (let place = 0; place < this.#firsts.length; place++) this.#checkType(parts ? parts[place] : key, place);
    if (this.plan.mindsRepeats && this.#repeat === undefined && this.#places.size < MAX_REMEMBERED) {
      const [name, { line }] = [toJson(key).slice(0, MAX_NAME_LENGTH), this.sink];
      const earlier = this.#places.get(name);
      if (earlier !== undefined && name.length < MAX_NAME_LENGTH) {
        const where = earlier.file === file ? '' : ` of ${earlier.file}`;
        this.#repeat = `${name} is on line ${earlier.line}${where} and again on line ${line} of ${file}. `;
      }
      this.#places.set(name, { file, line });
    }
    return key;
  }

  /** For so many rows whose key a later row has too. */
  describeRepeats(count: number): string {
    const remedy = 'Add them up with --sum, or add columns to --key. --as put says that the last is meant to win.';
    return `Later rows with the same key replaced ${counted(count, 'row')}. ${this.#repeat ?? ''}${remedy}`;
  }

  #normal(key: Key): Key {
    if (Array.isArray(key)) return key.map((part) => this.#normal(part));
    if (typeof key !== 'string' || !MAY_COMBINE.test(key) || this.sink.hasWarned('unicode')) return key;
    const normal = key.normalize();
    if (normal === key || this.plan.normalize) return normal;
    const doubt = `${describe(key)} is not in Unicode's normal form, so it differs from the same text as it is usually typed.`;
    this.sink.warnOnce('unicode', `${doubt} --normalize makes such keys one.`);
    return key;
  }

  #checkType(part: Key, place: number): void {
    const first = this.#firsts[place];
    if (typeof part === 'number' || typeof part === 'bigint') first.number ??= part;
    else if (first.numeral === undefined && typeof part === 'string' && NUMERAL.test(part)) first.numeral = part;
    if (first.number === undefined || first.numeral === undefined || this.sink.hasWarned('types')) return;
    const column = this.plan.key[place];
    const doubt = `${describe(column)} has the number ${first.number} and the text ${describe(first.numeral)}.`;
    this.sink.warnOnce(
      'types',
      `${doubt} A number and its text are different keys. --number ${quoted(column)} makes them one.`,
    );
  }
}
