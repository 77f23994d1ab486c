import type { AbstractDatabaseOptions, AbstractOpenOptions } from 'abstract-level';
import { invalidOption } from '../../engine/util/errors.js';
import type { OpenOptions as StoreOptions } from '../../index.js';

/** classic-level's options, and some of runfold's own, which win. */
export interface OpenOptions
  extends AbstractOpenOptions,
    Pick<StoreOptions, 'readOnly' | 'durability' | 'memoryBytes' | 'workers'> {
  /** LZ4, unless this is false. */
  compression?: boolean | undefined;
  /** Sets the memory budget so that the page cache is at least this large. */
  cacheSize?: number | undefined;
  /** The size of a memtable. */
  writeBufferSize?: number | undefined;
  /** Has no effect. */
  blockSize?: number | undefined;
  /** Has no effect. */
  blockRestartInterval?: number | undefined;
  /** Has no effect. */
  maxFileSize?: number | undefined;
  /** Has no effect: the process's own limit is kept to. */
  maxOpenFiles?: number | undefined;
  /** Has no effect: one thread writes, and others can open with `readOnly`. */
  multithreading?: boolean | undefined;
}

export interface DatabaseOptions<K, V> extends AbstractDatabaseOptions<K, V>, Omit<OpenOptions, 'passive'> {}

export interface WriteOptions {
  /** Resolve only when the write survives a power cut. */
  sync?: boolean | undefined;
}

export interface ReadOptions {
  /** Has no effect. */
  fillCache?: boolean | undefined;
}

export interface ScanOptions extends ReadOptions {
  /** `nextv` stops once it has more than this. No limit by default. */
  highWaterMarkBytes?: number | undefined;
}

const MIB = 1024 * 1024;
const LEVELDB_DEFAULTS = { cacheSize: 8 * MIB, writeBufferSize: 4 * MIB };

/** Options that are not known are left out, as everywhere in Level, where plugins add their own. */
export function storeOptionsOf(options: OpenOptions): StoreOptions {
  const { createIfMissing, errorIfExists, readOnly, durability, workers, cacheSize, writeBufferSize } = options;
  const memtableBytes = Math.min(Math.max(sizeOf(options, 'writeBufferSize'), 4096), 512 * MIB);
  // A memtable gets an eighth of the budget, and the cache three.
  const budgetBytes = 8 * Math.max(memtableBytes, Math.ceil(sizeOf(options, 'cacheSize') / 3), MIB / 8);
  return {
    createIfMissing,
    errorIfExists,
    readOnly,
    durability,
    workers,
    compression: options.compression === false ? 'none' : 'lz4',
    memoryBytes: options.memoryBytes ?? ((cacheSize ?? writeBufferSize ?? null) === null ? undefined : budgetBytes),
    memtableBytes: typeof writeBufferSize === 'number' ? memtableBytes : undefined,
  };
}

function sizeOf(options: OpenOptions, name: keyof typeof LEVELDB_DEFAULTS): number {
  const size = options[name] ?? LEVELDB_DEFAULTS[name];
  if (!Number.isFinite(size) || size < 0) throw invalidOption(name, 'a number of bytes', size);
  return Math.ceil(size);
}
