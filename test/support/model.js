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

/**
 * Has a store's write and read methods. `combine` gives MISMATCH for what does not go together, and `combine.take`, if
 * there is one, converts an operand. With a `ttlMs`, each row has its expiry as a third member.
 */
export class Model {
  /** Sorted by key. A row is never changed, so a copy of the list is a snapshot. */
  #rows;
  #combine;
  /** Each id that has been applied, with its receipt and its expiry. It is never changed, but replaced. */
  ids = new Map();
  now = Date.now();

  constructor(rows = [], combine = (older, newer) => older + newer, ttlMs = undefined) {
    this.ttlMs = ttlMs;
    this.#rows = rows;
    this.#combine = combine;
  }

  /** Drops what has expired by then. */
  advanceTo(now) {
    if (now === this.now) return;
    this.now = now;
    if (this.ttlMs !== undefined) this.#rows = this.#rows.filter(([, , until]) => until > now);
    this.ids = new Map([...this.ids].filter(([, { until }]) => until > now));
  }

  /** Whether a commit with these options applies. */
  claim({ id, idTtlMs = Infinity, receipt } = {}) {
    if (this.ids.has(id)) return false;
    if (id !== undefined) this.ids = new Map(this.ids).set(id, { receipt, until: this.now + idTtlMs });
    return true;
  }

  put(key, value, { ttlMs = this.ttlMs } = {}) {
    const { index, row } = this.#find(key);
    this.#rows.splice(index, row ? 1 : 0, ttlMs === undefined ? [key, value] : [key, value, this.now + ttlMs]);
  }

  insert(key, value, options) {
    if (!this.has(key)) this.put(key, value, options);
    else if (this.ttlMs !== undefined) this.put(key, this.get(key), options);
  }

  delete(key) {
    const { index, row } = this.#find(key);
    if (row) this.#rows.splice(index, 1);
  }

  delta(key, given, options) {
    const operand = this.#combine.take?.(given) ?? given;
    const older = this.get(key);
    if (older === MISMATCH || operand === MISMATCH) this.put(key, MISMATCH, options);
    else this.put(key, older === undefined ? operand : this.#combine(older, operand), options);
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

  expiresAt(key) {
    const { row } = this.#find(key);
    return row && (row[2] ?? Infinity);
  }

  range({ reverse = false, offset = 0, limit = Infinity, ...bounds } = {}) {
    const rows = this.#rows.filter(([key]) => isWithin(key, bounds));
    return (reverse ? rows.reverse() : rows).slice(offset, offset + limit);
  }

  snapshot() {
    return Object.assign(new Model([...this.#rows], this.#combine, this.ttlMs), { ids: this.ids, now: this.now });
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
