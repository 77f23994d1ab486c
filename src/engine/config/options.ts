import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { NEVER } from '../codec/record.js';
import {
  BUILT_IN_NAMES,
  type BuiltInName,
  BY_FIELDS,
  type OperatorSource,
  RESERVED_NAMES,
} from '../fold/operator-source.js';
import { MAX_THREADS, spareCores } from '../fs/limits.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import { READ_AHEAD_BYTES } from '../tree/read-ahead.js';
import { checkFields, flag, integer, isFields, oneOf } from '../util/checks.js';
import { invalidOption } from '../util/errors.js';

/** The user's own associative function `(older, newer) => combined`, as a module's default export. */
export interface UserOperator {
  /** The store remembers it, and opens only with an operator of the same name. */
  name: string;
  /** A path or file URL. Worker threads load it too. */
  module: string | URL;
}

/** An operator for each field of an object. The fields that are not listed add. */
export interface OperatorByFields {
  fields: { [field: string]: BuiltInName };
}

/** How merging is done, in an open store and without one. */
export interface EngineOptions {
  /** The one budget, from which memtables, cache and merge buffers are sized. 256 MiB by default, and 1 MiB at least. */
  memoryBytes?: number;
  /** The size of one memtable, from 4096 up. An eighth of `memoryBytes` by default. */
  memtableBytes?: number;
  /** How many runs of one size merge into one, from 2 up. 8 by default. */
  mergeFactor?: number;
  /** How many trees one merge reads at a time, from 2 up. 64 by default, or fewer on a small budget. */
  fanIn?: number;
  /** Threads for flushes and merges. With 0 they run on the calling thread. 2 to 4 by default, by the number of cores. */
  workers?: number;
  compression?: 'lz4' | 'none';
  /** What a delta does. By default, what it did when the store was created, or `'add'` in a new one. */
  operator?: BuiltInName | OperatorByFields | UserOperator;
}

export interface OpenOptions extends EngineOptions {
  /** True by default. */
  createIfMissing?: boolean;
  errorIfExists?: boolean;
  /** Reads without changing a file, also while another process writes. */
  readOnly?: boolean;
  /** A resolved write survives `kill -9` with `'process'`, the default, and a power cut with `'disk'`. */
  durability?: 'process' | 'disk';
  /** Turns expiry on, and says how long after its last write a row is gone. It may be `Infinity`. The store remembers it. */
  ttlMs?: number;
}

export interface Progress {
  /** The records that `ingest` has taken from its source. 0 in other calls. */
  records: number;
  /** The bytes that have been read or merged. */
  bytes: number;
  /** What `bytes` will come to, where that is known. */
  totalBytes: number | undefined;
}

export interface LongCallOptions {
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

export interface Settings {
  readonly memtableBytes: number;
  readonly cacheBytes: number;
  readonly mergeFactor: number;
  readonly fanIn: number;
  /** The number of runs above which writers are slowed. */
  readonly slowdownRuns: number;
  readonly workers: number;
  readonly compresses: boolean;
  readonly operator: OperatorSource | undefined;
  readonly createIfMissing: boolean;
  readonly errorIfExists: boolean;
  readonly readOnly: boolean;
  readonly durability: 'process' | 'disk';
  readonly ttlMs: number | undefined;
}

const MIB = 1024 * 1024;

export const ENGINE_FIELDS = [
  'memoryBytes',
  'memtableBytes',
  'mergeFactor',
  'fanIn',
  'workers',
  'compression',
  'operator',
];
export const OPEN_FIELDS = ['createIfMissing', 'errorIfExists', 'readOnly', 'durability', 'ttlMs', ...ENGINE_FIELDS];

/** Half of the budget goes to memtables, three eighths to the cache, and an eighth to merge buffers. */
export function settingsOf(given: OpenOptions, fields: readonly string[]): Settings {
  const options = checkFields('options', given, fields);
  const memoryBytes = integer('memoryBytes', options.memoryBytes, MIB, 2 ** 40) ?? 256 * MIB;
  const eighth = Math.floor(memoryBytes / 8);
  const memtableBytes = integer('memtableBytes', options.memtableBytes, 4096, 512 * MIB) ?? Math.min(eighth, 128 * MIB);
  const workers = integer('workers', options.workers, 0, MAX_THREADS) ?? clamp(spareCores(), 2, 4);
  const mergeFactor = integer('mergeFactor', options.mergeFactor, 2, 2 ** 20) ?? 8;
  const cursorsEach = Math.floor(eighth / Math.max(workers, 1) / (1.25 * READ_AHEAD_BYTES));
  return {
    memtableBytes,
    cacheBytes: Math.max(7 * eighth - (MAX_SEALED + 1) * Math.max(memtableBytes, Math.min(eighth, 128 * MIB)), eighth),
    mergeFactor,
    fanIn: integer('fanIn', options.fanIn, 2, 2 ** 20) ?? clamp(cursorsEach, 4, 64),
    slowdownRuns: Math.max(32, 4 * mergeFactor),
    workers,
    compresses: oneOf('compression', options.compression, ['lz4', 'none']) !== 'none',
    operator: operatorSourceOf(options.operator),
    createIfMissing: flag('createIfMissing', options.createIfMissing) ?? true,
    errorIfExists: flag('errorIfExists', options.errorIfExists) ?? false,
    readOnly: flag('readOnly', options.readOnly) ?? false,
    durability: oneOf('durability', options.durability, ['process', 'disk'] as const) ?? 'process',
    ttlMs: timeToLive('ttlMs', options.ttlMs),
  };
}

/** Infinity becomes `NEVER`, which JSON can hold. */
export function timeToLive(name: string, given: unknown): number | undefined {
  if (given === undefined) return undefined;
  if (typeof given === 'number' && given > 0) return Math.min(Math.ceil(given), NEVER);
  throw invalidOption(name, 'a number of milliseconds above 0, or Infinity', given);
}

/** An absolute path, so that it means the same in a worker and after `chdir`. */
export function pathOf(name: string, given: unknown): string {
  if (given instanceof URL && given.protocol === 'file:') return resolve(fileURLToPath(given));
  if (typeof given === 'string' && given !== '' && !given.includes('\0')) return resolve(given);
  throw invalidOption(name, 'a path or a file URL', given);
}

export function pathsOf(name: string, given: unknown): string[] {
  if (!Array.isArray(given) || given.length === 0) throw invalidOption(name, 'an array of one path or more', given);
  return Array.from(given, (path, index) => pathOf(`${name}[${index}]`, path));
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

function operatorSourceOf(given: EngineOptions['operator']): OperatorSource | undefined {
  if (typeof given === 'function') {
    throw invalidOption('operator', '{ name, module }, so that worker threads can load the function', given);
  }
  if (typeof given !== 'object') {
    const name = oneOf('operator', given, BUILT_IN_NAMES);
    return name === undefined ? undefined : { name };
  }
  if (given !== null && 'fields' in given) return byFieldsOf(checkFields('operator', given, ['fields']).fields);
  const { name, module } = checkFields('operator', given, ['name', 'module']);
  if (
    typeof name !== 'string' ||
    name === '' ||
    name.length > 200 ||
    !name.isWellFormed() ||
    RESERVED_NAMES.includes(name)
  ) {
    throw invalidOption('operator.name', `a short name other than ${RESERVED_NAMES.join(', ')}`, name);
  }
  const location =
    typeof module === 'string' && module.startsWith('file:') && URL.canParse(module) ? new URL(module) : module;
  return { name, module: pathToFileURL(pathOf('operator.module', location)).href };
}

function byFieldsOf(given: unknown): OperatorSource {
  if (!isFields(given))
    throw invalidOption('operator.fields', 'an object that names an operator for each field', given);
  const fields = Object.keys(given)
    .sort()
    .map(
      (field) =>
        [field, oneOf(`operator.fields.${field}`, given[field] ?? null, BUILT_IN_NAMES) as BuiltInName] as const,
    );
  return { name: BY_FIELDS, fields: fields.filter(([, name]) => name !== 'add') };
}
