import { ID, type Key, writeKey } from '../codec/key.js';
import { RecordView } from '../codec/record.js';
import { writeValue } from '../codec/value.js';
import { Bytes } from '../util/bytes.js';
import { checkFields, isFields, refuseExtra } from '../util/checks.js';
import { hasCode, invalidOption, RunfoldError } from '../util/errors.js';
import { timeToLive } from './options.js';

const MAX_ID_BYTES = 1024;
const MAX_RECEIPT_BYTES = 16 * 1024;

export interface WriteOptions {
  /** How long after this write the row is gone, in place of the store's default. The store must have expiry. */
  ttlMs?: number;
}

/** Makes a batch or an ingest safe to repeat. */
export interface IdOptions {
  /** Of all the calls with one id, exactly one applies. */
  id: Key;
  /** How long the id is kept. For good by default. */
  idTtlMs?: number;
  /** A value of up to 16 KiB that is kept with the id, and that `receipt(id)` gives back. */
  receipt?: unknown;
}

export const ID_FIELDS = ['id', 'idTtlMs', 'receipt'];

/** The record that says that an id has been applied, still without its times. */
export interface Claim {
  readonly key: Bytes;
  readonly record: RecordView;
  readonly ttlMs: number | undefined;
}

/** The time to live in the last argument of a write. */
export function ttlIn(call: string, options: unknown, hasExpiry: boolean): number | undefined {
  if (isFields(options) && 'ttlMs' in options)
    return checkTtl(checkFields('options', options, ['ttlMs']).ttlMs, hasExpiry);
  refuseExtra(call, options);
  return undefined;
}

export function checkTtl(given: unknown, hasExpiry: boolean): number | undefined {
  if (given === undefined || hasExpiry) return timeToLive('ttlMs', given);
  throw noExpiry('ttlMs was given');
}

export function noExpiry(what: string): RunfoldError {
  const message = `${what}, but this store has no expiry. Turn it on with open(dir, { ttlMs }), where ttlMs may be Infinity.`;
  return new RunfoldError('RUNFOLD_INVALID_OPTION', message);
}

/** The claim in the argument of a commit. It asks for none unless it has one of the fields. */
export function claimIn(options: unknown): Claim | undefined {
  return isFields(options) && ID_FIELDS.some((name) => name in options)
    ? claimOf(checkFields('options', options, ID_FIELDS))
    : undefined;
}

/** A variable that is undefined by mistake must not make a write unsafe to repeat, so an `id` that is named must be there. */
export function claimOf(options: Partial<IdOptions>): Claim | undefined {
  const { id, idTtlMs, receipt } = options;
  if (!('id' in options) && idTtlMs === undefined && receipt === undefined) return undefined;
  const ttlMs = timeToLive('idTtlMs', idTtlMs);
  const key = idKeyOf(id);
  const value = Bytes.allocate(0);
  try {
    if (receipt !== undefined) writeValue(value, receipt, MAX_RECEIPT_BYTES);
  } catch (error) {
    throw hasCode(error, 'RUNFOLD_TOO_LARGE') ? tooLong('receipt', '16 KiB') : error;
  }
  return {
    key,
    ttlMs,
    record: Object.assign(new RecordView(), { key, keyEnd: key.length, value, valueEnd: value.length }),
  };
}

export function idKeyOf(id: unknown): Bytes {
  const key = Bytes.allocate(64);
  key.appendByte(ID);
  try {
    writeKey(key, id);
  } catch (error) {
    if (hasCode(error, 'RUNFOLD_INVALID_KEY')) throw invalidOption('id', 'a string, a number or any other key', id);
    if (!hasCode(error, 'RUNFOLD_TOO_LARGE')) throw error;
    throw tooLong('id', '1 KiB');
  }
  if (key.length > 2 + MAX_ID_BYTES) throw tooLong('id', '1 KiB');
  return key;
}

function tooLong(name: string, limit: string): RunfoldError {
  return new RunfoldError('RUNFOLD_TOO_LARGE', `The ${name} is larger than the limit of ${limit}.`);
}
