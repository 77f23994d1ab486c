// What a store should do, written plainly and with none of the engine's code.

const TYPE_ORDER = ['boolean', 'number', 'bigint', 'string', 'bytes', 'array'];

function typeOf(key) {
  return Array.isArray(key) ? 'array' : key instanceof Uint8Array ? 'bytes' : typeof key;
}

/** The order of code points, which is that of UTF-8 bytes. */
function compareText(a, b) {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return Math.sign((a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1));
}

export function compareKeys(a, b) {
  const type = typeOf(a);
  if (type !== typeOf(b)) return TYPE_ORDER.indexOf(type) - TYPE_ORDER.indexOf(typeOf(b));
  if (type === 'string') return compareText(a, b);
  if (type === 'bytes') return Buffer.compare(a, b);
  if (type !== 'array') return a < b ? -1 : a > b ? 1 : 0;
  for (let index = 0; index < Math.min(a.length, b.length); index++) {
    const order = compareKeys(a[index], b[index]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function hasPrefix(key, prefix) {
  if (typeOf(key) !== typeOf(prefix)) return false;
  return typeof key === 'string' ? key.startsWith(prefix) : compareKeys(key.slice(0, prefix.length), prefix) === 0;
}

function isWithin(key, bounds) {
  const { under } = bounds;
  if (under === undefined) return isBetween(key, bounds);
  return hasPrefix(key, under) && key.length > under.length && isBetween(key[under.length], bounds);
}

function isBetween(key, { gt, gte, lt, lte, prefix }) {
  return (
    (gt === undefined || compareKeys(key, gt) > 0) &&
    (gte === undefined || compareKeys(key, gte) >= 0) &&
    (lt === undefined || compareKeys(key, lt) < 0) &&
    (lte === undefined || compareKeys(key, lte) <= 0) &&
    (prefix === undefined || hasPrefix(key, prefix))
  );
}

/** Stands for the value of a key whose deltas did not combine. */
export const MISMATCH = Symbol('mismatch');

/** Has a store's write and read methods. `combine` gives MISMATCH for what does not go together. */
export class Model {
  /** Sorted by key. A row is never changed, so a copy of the list is a snapshot. */
  #rows;
  #combine;

  constructor(rows = [], combine = (older, newer) => older + newer) {
    this.#rows = rows;
    this.#combine = combine;
  }

  put(key, value) {
    const { index, row } = this.#find(key);
    this.#rows.splice(index, row ? 1 : 0, [key, value]);
  }

  insert(key, value) {
    if (!this.has(key)) this.put(key, value);
  }

  delete(key) {
    const { index, row } = this.#find(key);
    if (row) this.#rows.splice(index, 1);
  }

  delta(key, operand) {
    const older = this.get(key);
    if (older === MISMATCH || operand === MISMATCH) this.put(key, MISMATCH);
    else this.put(key, older === undefined ? operand : this.#combine(older, operand));
  }

  deleteRange(range) {
    this.#rows = this.#rows.filter(([key]) => !isWithin(key, range));
  }

  get(key) {
    return this.#find(key).row?.[1];
  }

  has(key) {
    return this.#find(key).row !== undefined;
  }

  range({ reverse = false, offset = 0, limit = Infinity, ...bounds } = {}) {
    const rows = this.#rows.filter(([key]) => isWithin(key, bounds));
    return (reverse ? rows.reverse() : rows).slice(offset, offset + limit);
  }

  snapshot() {
    return new Model([...this.#rows], this.#combine);
  }

  #find(key) {
    let [low, high] = [0, this.#rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareKeys(this.#rows[middle][0], key) < 0) low = middle + 1;
      else high = middle;
    }
    const row = this.#rows[low];
    return { index: low, row: row && compareKeys(row[0], key) === 0 ? row : undefined };
  }
}
