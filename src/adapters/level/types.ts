// The types that classic-level exports, under the same names.

import type * as Level from 'abstract-level';
import type { ReadOptions, ScanOptions, WriteOptions } from './options.js';

export type { DatabaseOptions, OpenOptions } from './options.js';

export type GetOptions<K, V> = Level.AbstractGetOptions<K, V> & ReadOptions;
export type GetManyOptions<K, V> = Level.AbstractGetManyOptions<K, V> & ReadOptions;
export type HasOptions<K> = Level.AbstractHasOptions<K> & ReadOptions;
export type HasManyOptions<K> = Level.AbstractHasManyOptions<K> & ReadOptions;
export type PutOptions<K, V> = Level.AbstractPutOptions<K, V> & WriteOptions;
export type DelOptions<K> = Level.AbstractDelOptions<K> & WriteOptions;
export type BatchOptions<K, V> = Level.AbstractBatchOptions<K, V> & WriteOptions;
export type ChainedBatchWriteOptions = WriteOptions;
export type IteratorOptions<K, V> = Level.AbstractIteratorOptions<K, V> & ScanOptions;
export type KeyIteratorOptions<K> = Level.AbstractKeyIteratorOptions<K> & ScanOptions;
export type ValueIteratorOptions<K, V> = Level.AbstractValueIteratorOptions<K, V> & ScanOptions;
export type StartEndOptions<K> = Level.AbstractSeekOptions<K>;

export type BatchOperation<Database, K, V> = Level.AbstractBatchOperation<Database, K, V>;
export type ChainedBatch<Database, K, V> = Level.AbstractChainedBatch<Database, K, V>;
export type Iterator<Database, K, V> = Level.AbstractIterator<Database, K, V>;
export type KeyIterator<Database, K> = Level.AbstractKeyIterator<Database, K>;
export type ValueIterator<Database, K, V> = Level.AbstractValueIterator<Database, K, V>;
export type Snapshot = Level.AbstractSnapshot;
