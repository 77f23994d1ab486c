// What the model test and the crash simulator write. A store may fold deltas in any grouping, so everything here
// comes to the same value, or to a mismatch, in all of them.

import { fileURLToPath } from 'node:url';
import { LEAF_VALUE_BYTES, noiseOf } from './large-values.js';
import { add, concat, max, min, nosy, union } from './operators.js';
import { anyValue, SMALL_SINGLES } from './values.js';

const COMBINES = { add, concat, max, min, nosy, union };
const EVERY_WRITE = { put: 3, insert: 2, delta: 4, delete: 1.5 };
/** Of the texts and bytes, how many are too large for a leaf. Odd values are rarer, so more of them are. */
const LARGE_SHARE = 0.01;

/** Too long for a leaf, though mostly not by much. Half of them compress. */
function largeText(random) {
  const length = LEAF_VALUE_BYTES + random.pick([1, 50, 600]);
  return random.chance(0.5) ? '-'.repeat(length) : noiseOf(length, random.below(1e6)).toString('base64').slice(-length);
}

const padding = (random) => (random.chance(LARGE_SHARE) ? largeText(random) : '');

// A shape makes an operand from a serial number, so that no two writes look alike.
const text = (serial, random) =>
  `${serial}${random.pick(['.', 'é', '😀']).repeat(random.below(40))}${padding(random)},`;
const bytes = (serial, random) =>
  Buffer.from(`${serial}${'\0'.repeat(random.below(80))}${padding(random)}\xff`, 'latin1');
const list = (serial, random) => (random.chance(0.2) ? [serial, anyValue(random, SMALL_SINGLES, 3)] : [serial]);
const whole = (serial, random) => serial * random.pick([1, -1, 1000]);
const big = (serial, random) => (random.chance(0.5) ? BigInt(serial) << BigInt(random.pick([0, 70])) : serial);
const views = (serial) => ({ views: 1, bytes: serial });

function totals(serial, random) {
  // Quarters add exactly, and `huge` only grows, so it leaves the safe range in every grouping or in none.
  const fields = { share: serial / 4, huge: 2 ** 52, valueOf: big(serial, random), inner: { sum: serial } };
  return { views: 1, ...Object.fromEntries(Object.entries(fields).filter(() => random.chance(0.5))) };
}

/** Operands that mostly, but not always, beat those before them. */
function extremes(sign) {
  const number = (serial, random) => sign * (serial + random.below(300)) + 0.5;
  const integer = (serial, random) => random.pick([Number, BigInt])(sign * (serial + random.below(300)));
  const date = (serial, random) => new Date(sign * (serial + random.below(300)));
  const word = (serial, random) => `${1e6 + sign * (serial >> 6)}${random.pick(['a', '\uffff', '😀'])}${serial}`;
  const fields = (...args) => ({ at: date(...args), inner: { name: word(...args), size: number(...args) } });
  return [number, integer, date, word, fields];
}

function builtIn(name, shapes, rest) {
  return { operator: name, combine: COMBINES[name], shapes, methods: EVERY_WRITE, oddShare: 0.2, ...rest };
}

function users(name, shapes, rest) {
  const module = fileURLToPath(new URL(`../fixtures/${name}.js`, import.meta.url));
  return builtIn(name, shapes, { operator: { name, module }, ...rest });
}

/**
 * `oddShare` of the values are of any type at all, and the others are of their key's shape. Where it is 0 the workload
 * is narrow, so that a failure has few possible causes.
 */
export const WORKLOADS = {
  counters: builtIn('add', [views], { methods: { delta: 1 }, oddShare: 0 }),
  'rows among counters': builtIn('add', [views], { methods: { put: 6, delta: 1 }, oddShare: 0, hasRows: true }),
  sums: builtIn('add', [whole, big, totals]),
  minima: builtIn('min', extremes(-1)),
  maxima: builtIn('max', extremes(1)),
  texts: builtIn('concat', [text], { oddShare: 0 }),
  appends: builtIn('concat', [text, text, bytes, list]),
  unions: users('union', [(serial, random) => new Set([serial, `tag ${random.below(5)}`])]),
  trails: users('nosy', [text], { oddShare: 0 }),
  'odd trails': users('nosy', [text]),
};

/** Draws the writes of a workload. */
export class Draws {
  #serial = 0;

  /** `anyKey` takes a `Random`. Odd values are built of `singles`. */
  constructor(workload, random, anyKey, singles = SMALL_SINGLES) {
    Object.assign(this, { workload, random, anyKey, singles });
  }

  key() {
    return this.anyKey(this.random);
  }

  method() {
    return this.random.weighted(this.workload.methods);
  }

  /** A write, as the name of a method and its arguments. */
  change() {
    const method = this.method();
    return [method, this.argumentsOf(method)];
  }

  argumentsOf(method) {
    const key = this.key();
    if (method === 'delete') return [key];
    return [key, method === 'delta' ? this.#operand(key) : this.#value(key)];
  }

  #operand(key) {
    const { random, workload } = this;
    const { shapes } = workload;
    // Now and then of another key's shape, which may not combine.
    const shape = random.chance(0.02) ? random.pick(shapes) : shapes[hashOf(key) % shapes.length];
    return shape(++this.#serial, random);
  }

  #value(key) {
    const { random, workload } = this;
    if (workload.hasRows) return { owner: key, serial: ++this.#serial };
    if (!random.chance(workload.oddShare)) return this.#operand(key);
    if (random.chance(3 * LARGE_SHARE)) return largeText(random);
    const value = anyValue(random, random.chance(0.02) ? this.singles : SMALL_SINGLES, 2);
    // What is added to a fraction, or near the end of the safe range, depends on the grouping.
    const isInexact = Number.isFinite(value) && (!Number.isInteger(value) || Math.abs(value) > 2 ** 40);
    return workload.operator === 'add' && isInexact ? [value] : value;
  }
}

function hashOf(key) {
  const name = String(key);
  return name.length + (name.charCodeAt(name.length - 1) || 0);
}
