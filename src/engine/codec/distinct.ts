// A Distinct as bytes, which in a value are a MessagePack extension:
//
//   00 | hashes of 6 bytes, rising, big-endian          for up to 512 members
//   01 | 16,384 registers of 6 bits, four to 3 bytes    for more
//
// The form depends only on the members, so any order and grouping of unions gives the same bytes.

import { types } from 'node:util';
import { Bytes } from '../util/bytes.js';
import { invalidOption, RunfoldError } from '../util/errors.js';
import { addHash, estimate, MAX_RANK, REGISTERS } from './hyperloglog.js';
import { encodeKey, type Key, keyBuffers, leadingBytes } from './key.js';

export const DISTINCT_EXTENSION = 0x44;
const EXT16 = 0xc8;
const [LISTED, SKETCHED] = [0, 1];
const MAX_LISTED = 512;
const HASH_BYTES = 6;
const NONE: readonly Key[] = [];

/** The members' hashes in rising order, or the registers of a sketch. */
type Members = number[] | Uint8Array;

let membersOf: (distinct: Distinct) => Members;
let withMembers: (members: Members, distinct?: Distinct) => Distinct;

/** A count of different keys that can be merged with others. It holds no key, and takes 12 KiB at most when stored. */
export class Distinct {
  #members: Members = [];

  static {
    membersOf = (distinct) => {
      if (#members in distinct) return distinct.#members;
      const message = 'A value cannot be or hold a proxy or an imitation of a Distinct. Use the Distinct itself.';
      throw new RunfoldError('RUNFOLD_INVALID_VALUE', message);
    };
    withMembers = (members, distinct = new Distinct()) => {
      distinct.#members = members;
      return distinct;
    };
  }

  constructor(members: Iterable<Key> = NONE) {
    if (typeof members === 'string' || typeof members?.[Symbol.iterator] !== 'function') {
      throw invalidOption('members', 'an array of keys', members);
    }
    for (const member of members) this.#members = add(this.#members, hashOf(member));
  }

  /** Exact up to 512, and with a standard error of 0.8% beyond. */
  get size(): number {
    const members = this.#members;
    return Array.isArray(members) ? members.length : Math.max(Math.round(estimate(members)), MAX_LISTED + 1);
  }

  toBytes(): Uint8Array {
    const out = Bytes.allocate(0);
    writeMembers(out, this.#members);
    return out.slice(0, out.length).slice();
  }

  /** Throws `RUNFOLD_INVALID_VALUE` for bytes that `toBytes` cannot have given. */
  static fromBytes(bytes: Uint8Array): Distinct {
    const members = !types.isUint8Array(bytes)
      ? undefined
      : bytes[0] === LISTED
        ? readHashes(bytes)
        : readRegisters(bytes);
    if (members === undefined)
      throw new RunfoldError('RUNFOLD_INVALID_VALUE', 'These bytes are not those of a Distinct.');
    return withMembers(members);
  }

  toJSON(): number {
    return this.size;
  }

  get [Symbol.toStringTag](): string {
    return 'Distinct';
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Distinct { size: ${this.size} }`;
  }
}

export function distinctOf(member: unknown): Distinct {
  return withMembers([hashOf(member)]);
}

/** Adds the smaller to the larger, and returns that, so that one more member does not copy a sketch. */
export function unite(a: Distinct, b: Distinct): Distinct {
  const [x, y] = [membersOf(a), membersOf(b)];
  if (x.length < y.length) return unite(b, a);
  if (Array.isArray(y)) return withMembers(y.reduce(add, x), a);
  for (let index = 0; index < REGISTERS; index++) if (y[index] > x[index]) x[index] = y[index];
  return a;
}

export function writeDistinct(out: Bytes, distinct: Distinct): void {
  out.reserve(4);
  const start = out.length + 4;
  out.length = start;
  writeMembers(out, membersOf(distinct));
  out.view.setUint8(start - 4, EXT16);
  out.view.setUint16(start - 3, out.length - start);
  out.view.setUint8(start - 1, DISTINCT_EXTENSION);
}

function add(members: Members, hash: number): Members {
  if (!Array.isArray(members)) {
    addHash(members, hash);
    return members;
  }
  let place = 0;
  for (let end = members.length; place < end; ) {
    const middle = (place + end) >> 1;
    if (members[middle] < hash) place = middle + 1;
    else end = middle;
  }
  if (members[place] === hash) return members;
  if (members.length === MAX_LISTED) return members.reduce(add, add(new Uint8Array(REGISTERS), hash));
  for (let at = members.length; at > place; at--) members[at] = members[at - 1];
  members[place] = hash;
  return members;
}

/** 48 bits, from two hashes of 32 that are mixed into each other. It is part of the file format. */
function hashOf(member: unknown): number {
  const key = encodeKey(member);
  let high = key.length;
  let low = ~key.length;
  for (let at = 0; at < key.length; at += 4) {
    high = mix(high ^ (key.view.getInt32(at) & leadingBytes(key.length - at)));
    low = mix(low + high);
    high ^= low;
  }
  keyBuffers.give(key);
  return (mix(high) >>> 0) * 2 ** 16 + (mix(low ^ 0x5bd1e995) >>> 16);
}

function mix(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

function writeMembers(out: Bytes, members: Members): void {
  const isListed = Array.isArray(members);
  out.appendByte(isListed ? LISTED : SKETCHED);
  out.reserve(isListed ? members.length * HASH_BYTES : (REGISTERS * 3) / 4);
  const { view } = out;
  for (let at = 0; isListed && at < members.length; at++, out.length += HASH_BYTES) {
    view.setUint32(out.length, Math.floor(members[at] / 2 ** 16));
    view.setUint16(out.length + 4, members[at] % 2 ** 16);
  }
  for (let at = 0; !isListed && at < REGISTERS; at += 4, out.length += 3) {
    view.setInt32(
      out.length,
      (members[at] << 26) | (members[at + 1] << 20) | (members[at + 2] << 14) | (members[at + 3] << 8),
    );
  }
}

function readHashes(bytes: Uint8Array): number[] | undefined {
  if (bytes.length % HASH_BYTES !== 1 || bytes.length > 1 + MAX_LISTED * HASH_BYTES) return undefined;
  const hashes: number[] = [];
  for (let at = 1; at < bytes.length; at += HASH_BYTES) {
    const hash = threeBytes(bytes, at) * 2 ** 24 + threeBytes(bytes, at + 3);
    if (at > 1 && hash <= hashes[hashes.length - 1]) return undefined;
    hashes.push(hash);
  }
  return hashes;
}

function readRegisters(bytes: Uint8Array): Uint8Array | undefined {
  if (bytes[0] !== SKETCHED || bytes.length !== 1 + (REGISTERS * 3) / 4) return undefined;
  const registers = new Uint8Array(REGISTERS);
  let greatest = 0;
  for (let index = 0; index < REGISTERS; index++) {
    registers[index] = (threeBytes(bytes, 1 + 3 * (index >> 2)) >> (18 - 6 * (index & 3))) & 63;
    greatest = Math.max(greatest, registers[index]);
  }
  return greatest > 0 && greatest <= MAX_RANK ? registers : undefined;
}

function threeBytes(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
}
