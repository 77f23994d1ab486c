export type { CommitOptions, DocumentBatch, WriteOptions } from './batch.js';
export type { CompactOptions } from './compact.js';
export {
  type Change,
  type ChangesOptions,
  type Document,
  Documents,
  type DocumentsOptions,
  type ReadOptions,
} from './documents.js';
export type { DocumentSource } from './load.js';
