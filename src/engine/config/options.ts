import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BUILT_IN, type OperatorSource } from '../fold/operators.js';
import { MAX_SEALED } from '../memtable/arena-pool.js';
import { READ_AHEAD_BYTES } from '../tree/read-ahead.js';
import { checkFields, flag, integer, oneOf } from '../util/checks.js';
import { describe, invalidOption, RunfoldError } from '../util/errors.js';

/** The user's own associative function `(older, newer) => combined`, as a module's default export. */
export interface UserOperator {
  /** The store remembers it, and opens only with an operator of the same name. */
  name: string;
  /** A path or file URL. Worker threads load it too. */
  module: string | URL;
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
  operator?: 'add' | 'min' | 'max' | 'concat' | UserOperator;
}

export interface OpenOptions extends EngineOptions {
  /** True by default. */
  createIfMissing?: boolean;
  errorIfExists?: boolean;
  /** Reads without changing a file, also while another process writes. */
  readOnly?: boolean;
  /** A resolved write survives `kill -9` with `'process'`, the default, and a power cut with `'disk'`. */
  durability?: 'process' | 'disk';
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
}

const MIB = 1024 * 1024;
/** The cores beside the writer's. */
export const SPARE_CORES = Math.max(availableParallelism() - 1, 1);

export const ENGINE_FIELDS = [
  'memoryBytes',
  'memtableBytes',
  'mergeFactor',
  'fanIn',
  'workers',
  'compression',
  'operator',
];
export const OPEN_FIELDS = ['createIfMissing', 'errorIfExists', 'readOnly', 'durability', ...ENGINE_FIELDS];

/** Half of the budget goes to memtables, three eighths to the cache, and an eighth to merge buffers. */
export function settingsOf(given: OpenOptions, fields: readonly string[]): Settings {
  const options = checkFields('options', given, fields);
  const memoryBytes = integer('memoryBytes', options.memoryBytes, MIB, 2 ** 40) ?? 256 * MIB;
  const eighth = Math.floor(memoryBytes / 8);
  const memtableBytes = integer('memtableBytes', options.memtableBytes, 4096, 512 * MIB) ?? Math.min(eighth, 128 * MIB);
  const workers = integer('workers', options.workers, 0, 256) ?? clamp(SPARE_CORES, 2, 4);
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
  };
}

/** An absolute path, so that it means the same in a worker and after `chdir`. */
export function pathOf(name: string, given: unknown): string {
  if (given instanceof URL && given.protocol === 'file:') return resolve(fileURLToPath(given));
  if (typeof given === 'string' && given !== '' && !given.includes('\0')) return resolve(given);
  throw invalidOption(name, 'a path or a file URL', given);
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}

function operatorSourceOf(given: EngineOptions['operator']): OperatorSource | undefined {
  if (typeof given === 'function') {
    throw invalidOption('operator', '{ name, module }, so that worker threads can load the function', given);
  }
  if (typeof given !== 'object') {
    const name = oneOf('operator', given, [...BUILT_IN.keys()]);
    return name === undefined ? undefined : { name };
  }
  const { name, module } = checkFields('operator', given, ['name', 'module']);
  if (typeof name !== 'string' || name === '' || name.length > 200 || !name.isWellFormed() || BUILT_IN.has(name)) {
    throw invalidOption('operator.name', 'a short name that no built-in operator has', name);
  }
  const location =
    typeof module === 'string' && module.startsWith('file:') && URL.canParse(module) ? new URL(module) : module;
  return { name, module: pathToFileURL(pathOf('operator.module', location)).href };
}

/** The operator to use for the store at `path`, which remembers the name `stored`. Code is never found by that name. */
export function matchOperator(path: string, stored: string, asked: OperatorSource | undefined): OperatorSource {
  if (asked === undefined ? BUILT_IN.has(stored) : asked.name === stored) return asked ?? { name: stored };
  const given = asked === undefined ? 'none was given' : `${describe(asked.name)} is asked for`;
  const remedy = BUILT_IN.has(stored) ? describe(stored) : `{ name: ${describe(stored)}, module }`;
  const message = `The store ${path} was written with the operator ${describe(stored)}, but ${given}. Use operator: ${remedy}.`;
  throw new RunfoldError('RUNFOLD_OPERATOR_MISMATCH', message);
}
