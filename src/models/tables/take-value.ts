// The index and the conditions look at a value as well as the store does. So they all get one copy of it.

import { types } from 'node:util';
import { isFields } from '../../engine/util/checks.js';
import { RunfoldError } from '../../engine/util/errors.js';
import { Distinct } from '../../index.js';
import { copyOfBytes } from '../copies.js';

const MAX_BYTES = 64 * 1024 * 1024;
const MAX_DEPTH = 100;
/** A part this large is copied once, however many places it is in. */
const LARGE_PART_BYTES = 1024;

/** Stands for a value that holds a `part` of a type which no cell can hold. */
export class Unfit {
  readonly part: unknown;

  constructor(part: unknown) {
    this.part = part;
  }
}

/** Reads the caller's value once, to a copy that runs none of its code, or to an `Unfit`. */
export function takeValue(given: unknown): unknown {
  if (typeof given !== 'object') return isStorable(given) ? given : new Unfit(given);
  try {
    return new Copier().copy(given);
  } catch (error) {
    if (error instanceof Unfit) return error;
    throw error;
  }
}

function isStorable(primitive: unknown): boolean {
  return primitive !== undefined && typeof primitive !== 'function' && typeof primitive !== 'symbol';
}

class Copier {
  /** Counts down by a floor of the stored size, so that nothing is refused which the store would take. */
  #room = MAX_BYTES + 1;
  #large: Map<object, { copy: unknown; bytes: number }> | undefined;
  readonly #path: object[] = [];

  copy(part: unknown): unknown {
    if (typeof part !== 'object' || part === null) {
      if (!isStorable(part)) throw new Unfit(part);
      this.#spend(typeof part === 'string' ? 1 + part.length : typeof part === 'bigint' ? bytesOf(part) : 1);
      return part;
    }
    const known = this.#large?.get(part);
    if (known !== undefined) {
      this.#spend(known.bytes);
      return known.copy;
    }
    const room = this.#room;
    this.#spend(1);
    const copy = this.#copyObject(part);
    if (room - this.#room >= LARGE_PART_BYTES) {
      this.#large ??= new Map();
      this.#large.set(part, { copy, bytes: room - this.#room });
    }
    return copy;
  }

  #copyObject(part: object): unknown {
    if (Array.isArray(part)) {
      const { length } = part;
      return this.#within(part, () => {
        const elements: unknown[] = [];
        for (let index = 0; index < length; index++) elements.push(this.copy(part[index]));
        return elements;
      });
    }
    if (types.isUint8Array(part)) {
      this.#spend(part.length);
      // Bytes that were transferred away look empty, and the store refuses them.
      return part.length === 0 ? part : copyOfBytes(part);
    }
    if (isFields(part)) {
      const fieldOf = (name: string): [string, unknown] => [this.copy(name) as string, this.copy(part[name])];
      return this.#within(part, () => Object.fromEntries(Object.keys(part).map(fieldOf)));
    }
    if (part instanceof Distinct) return Distinct.fromBytes(part.toBytes());
    if (types.isDate(part)) return new Date(Date.prototype.getTime.call(part));
    if (types.isSet(part)) return this.#within(part, () => new Set(Array.from(part, (member) => this.copy(member))));
    if (!types.isMap(part)) throw new Unfit(part);
    return this.#within(part, () => new Map(Array.from(part, ([key, value]) => [this.copy(key), this.copy(value)])));
  }

  #within(container: object, copyMembers: () => unknown): unknown {
    if (this.#path.includes(container)) {
      throw new RunfoldError('RUNFOLD_INVALID_VALUE', 'The value contains itself, and a cycle cannot be stored.');
    }
    if (this.#path.push(container) > MAX_DEPTH) {
      throw new RunfoldError('RUNFOLD_TOO_LARGE', `The value is nested more than ${MAX_DEPTH} deep. Flatten it.`);
    }
    const copy = copyMembers();
    this.#path.pop();
    return copy;
  }

  #spend(bytes: number): void {
    this.#room -= bytes;
    if (this.#room >= 0) return;
    throw new RunfoldError('RUNFOLD_TOO_LARGE', 'The value is larger than the limit of 64 MiB. Split it up.');
  }
}

function bytesOf(integer: bigint): number {
  return BigInt.asIntN(64, integer) === integer ? 1 : integer.toString(16).length >> 1;
}
