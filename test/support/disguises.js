// Other forms of a key, value or options object, which a store must take for the plain one.

import { deepStrictEqual } from 'node:assert';
import { isFields } from './operators.js';

class Instance {
  get inherited() {
    throw new Error('A getter of the class was read.');
  }
}

const FIELD = { enumerable: true, configurable: true };

/** Disguises the arguments of one call. */
export class Disguises {
  #random;
  #onRead;
  #reads = [];

  /** With `onRead` there are getters and proxies too, which call it. */
  constructor(random, onRead) {
    this.#random = random;
    this.#onRead = onRead;
  }

  of(value) {
    const random = this.#random;
    const inner = (member) => this.of(member);
    if (value === 0) return random.pick([0, -0]);
    if (Buffer.isBuffer(value)) return random.chance(0.5) ? new Uint8Array(value) : value;
    if (value instanceof Set) return new Set([...value].map(inner));
    if (value instanceof Map) return new Map([...value].map((pair) => pair.map(inner)));
    if (Array.isArray(value)) return this.#fill([], value, inner);
    if (!isFields(value)) return value;
    return this.#fill(random.pick([{}, new Instance(), Object.create(null)]), value, inner);
  }

  ofOptions(options) {
    return this.#fill({}, options, (member) => this.of(member));
  }

  expectEachReadOnce() {
    const wrong = this.#reads.filter(({ count }) => count !== 1);
    deepStrictEqual(wrong, [], `Getters must be read once each, but: ${JSON.stringify(wrong)}`);
  }

  #fill(target, plain, inner) {
    const form = this.#onRead ? this.#random.pick(['fields', 'getters', 'proxy']) : 'fields';
    const getters = new Map();
    for (const name of Object.keys(plain)) {
      const value = inner(plain[name]);
      if (form !== 'fields') getters.set(name, this.#getter(name, value));
      const field = form === 'getters' ? { get: getters.get(name) } : { value, writable: true };
      Object.defineProperty(target, name, { ...FIELD, ...field });
    }
    if (form !== 'proxy') return target;
    return new Proxy(target, { get: (_, name) => (getters.has(name) ? getters.get(name)() : target[name]) });
  }

  #getter(name, value) {
    const reads = { name, count: 0 };
    this.#reads.push(reads);
    return () => {
      reads.count++;
      this.#onRead();
      return value;
    };
  }
}
