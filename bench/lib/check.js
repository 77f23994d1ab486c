// Every result is checked. A wrong one throws, which fails the whole run.

export function expectEqual(what, actual, expected) {
  if (actual !== expected) throw new Error(`Wrong result: ${what} is ${actual}, expected ${expected}`);
}

export function expectValue(shape, key, value) {
  if (!shape.holds(key, value)) throw new Error(`Wrong result: key ${key} holds ${JSON.stringify(value)}`);
}

export const isGreater = (key, previous) => key > previous;

/** Takes the rows of one ordered read: checks the order and each whole value, and sums a hash of each key. */
export class RowCheck {
  rows = 0;
  checksum = 0;
  #shape;
  #follows;
  #previousKey;

  constructor(shape) {
    this.#shape = shape;
    this.#follows = shape.follows ?? isGreater;
  }

  add(key, value) {
    if (this.rows > 0 && !this.#follows(key, this.#previousKey)) {
      throw new Error(`Wrong result: key ${key} came after ${this.#previousKey}`);
    }
    expectValue(this.#shape, key, value);
    this.#previousKey = key;
    this.checksum = (this.checksum + this.#shape.hashKey(key)) | 0;
    this.rows++;
  }

  /** Throws unless the rows had exactly these keys. */
  expectKeys(keys) {
    let rows = 0;
    let checksum = 0;
    for (const key of keys) {
      checksum = (checksum + this.#shape.hashKey(key)) | 0;
      rows++;
    }
    expectEqual('the row count', this.rows, rows);
    expectEqual('the checksum of the keys', this.checksum, checksum);
  }

  /** Throws unless the rows were exactly the shape's first `records` records. */
  expectFirst(records) {
    this.expectKeys(firstKeys(this.#shape, records));
  }
}

export function* firstKeys(shape, records) {
  for (let index = 0; index < records; index++) yield shape.keyAt(index);
}
