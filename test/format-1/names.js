// What the first release exported, as values and then types, and the flags of its command. These lists never change.

export const EXPORTS = {
  '.': [
    'RunfoldError compareKeys destroy mergeStores open repair verify',
    `Batch Bounds Damage ErrorCode IngestOptions IngestSource IntervalLayout Key LongCallOptions MergeExecutor MergeOptions
    OpenOptions Progress Range Reader RepairOptions RepairReport Rows RunLayout Snapshot Stats Store StoreEvents VerifyReport`,
  ],
  './multimap': ['Multimap', 'MultimapBatch'],
  './tables': ['Table', 'Change ColumnPattern KeyCondition Query Selection TableOptions ValueCondition'],
  './documents': [
    'Documents',
    'Change ChangesOptions CompactOptions Document DocumentBatch DocumentSource DocumentsOptions ReadOptions WriteOptions',
  ],
  './level': [
    'RunfoldLevel',
    `BatchOperation BatchOptions ChainedBatch ChainedBatchWriteOptions DatabaseOptions DelOptions GetManyOptions
    GetOptions HasManyOptions HasOptions Iterator IteratorOptions KeyIterator KeyIteratorOptions OpenOptions
    PutOptions Snapshot StartEndOptions ValueIterator ValueIteratorOptions`,
  ],
  './cluster': ['clusterExecutor', 'ClusterOptions'],
};

export const FLAGS = {
  import:
    'key value as number text skip-bad format encoding delimiter decimal header-line columns no-quotes max-row operator memory workers',
  merge: 'as redis queue jobs wait operator memory workers',
  worker: 'redis queue root workers operator',
  export: 'format prefix gte gt lte lt under json-keys reverse limit offset operator',
  get: 'json json-keys operator',
  scan: 'keys json prefix gte gt lte lt under json-keys reverse limit offset operator',
  count: 'prefix gte gt lte lt under json-keys operator',
  stats: 'json prefix gte gt lte lt under json-keys operator',
  optimize: 'prefix gte gt lte lt under json-keys operator memory workers',
  backup: 'operator',
  verify: 'json',
  repair: 'json operator memory workers',
  serve: 'port host collection max-body operator memory workers',
};
