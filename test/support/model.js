// What a store should do, written plainly and with none of the engine's code.

const TYPE_ORDER = ['boolean', 'number', 'bigint', 'string', 'bytes', 'array'];

function typeOf(key) {
  return Array.isArray(key) ? 'array' : key instanceof Uint8Array ? 'bytes' : typeof key;
}

export function compareKeys(a, b) {
  const type = typeOf(a);
  if (type !== typeOf(b)) return TYPE_ORDER.indexOf(type) - TYPE_ORDER.indexOf(typeOf(b));
  if (type === 'string' || type === 'bytes') return Buffer.compare(Buffer.from(a), Buffer.from(b));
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

function isWithin(key, { under, ...bounds }) {
  if (under !== undefined)
    return hasPrefix(key, under) && key.length > under.length && isWithin(key[under.length], bounds);
  const { gt, gte, lt, lte, prefix } = bounds;
  return (
    (gt === undefined || compareKeys(key, gt) > 0) &&
    (gte === undefined || compareKeys(key, gte) >= 0) &&
    (lt === undefined || compareKeys(key, lt) < 0) &&
    (lte === undefined || compareKeys(key, lte) <= 0) &&
    (prefix === undefined || hasPrefix(key, prefix))
  );
}

/** Has a store's write and read methods, for values that `+` combines. */
export class Model {
  /** Sorted by key. A row is never changed, so a copy of the list is a snapshot. */
  #rows;

  constructor(rows = []) {
    this.#rows = rows;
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
    this.put(key, this.has(key) ? this.get(key) + operand : operand);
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
    return new Model([...this.#rows]);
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
