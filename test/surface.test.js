// Every public name. A release may add to these lists, and never takes from them.

import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Documents } from 'runfold/documents';
import { RunfoldLevel } from 'runfold/level';
import { Multimap } from 'runfold/multimap';
import { Table } from 'runfold/tables';
import { expect, test } from 'vitest';
import { openStore, ROOT } from './support/stores.js';

const EXPORTS = {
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

const words = (text) => text.split(/\s+/).sort();
const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

test('the entry points', () => {
  expect(Object.keys(exports)).toEqual([...Object.keys(EXPORTS), './package.json']);
});

test.each(Object.entries(EXPORTS))('the values and types of %s', async (path, [values, types]) => {
  expect(Object.keys(await import(join(ROOT, exports[path].default))).sort()).toEqual(words(values));
  const declarations = readFileSync(join(ROOT, exports[path].types), 'utf8');
  const declared = Array.from(
    declarations.matchAll(/^export (?:type )?\{([^}]*)\}|^export (?:declare )?\w+ (\w+)/gm),
    ([, list, name]) => name ?? list.match(/\b(?!type\b)\w+/g),
  );
  expect(declared.flat().sort()).toEqual(words(`${values} ${types}`));
});

test('the members of what they give', async () => {
  const db = await openStore();
  const [multimap, documents] = [new Multimap(db, 'a'), new Documents(db, 'a')];
  const reads = 'get has getMany range keys count close';
  const writes = 'put insert delete delta deleteRange';
  for (const [object, names] of [
    [
      db,
      `${reads} ${writes} batch combine operator readOnly ingest snapshot refresh sync flush optimize checkpoint stats layout on off`,
    ],
    [db.batch(), `${writes} commit`],
    [db.snapshot(), reads],
    [db.stats(), 'depth runs intervals trees diskBytes memtableBytes openIterators openSnapshots backgroundError'],
    [
      db.stats(),
      'flushes flushedBytes merges mergedBytes skippedBytes writtenBytes stalls stallMs cacheHits cacheMisses',
    ],
    [multimap, 'add remove removeKey removeKeys in has hasKey values range keys count countValues'],
    [multimap.in(db.batch()), 'add remove removeKey removeKeys'],
    [
      await Table.open(db, 'a'),
      'get has set delta delete write deleteRow deleteRows indexed select project union join joinOn rows',
    ],
    [documents, 'put delete batch load get list count changes compact revision oldestRevision'],
    [documents.batch(), 'put delete clear commit'],
    [RunfoldLevel, 'destroy repair'],
    [RunfoldLevel.prototype, 'location store approximateSize compactRange getProperty'],
  ]) {
    expect(words(names).filter((name) => !(name in object))).toEqual([]);
  }
});

const flagsOf = (verb) => {
  const { stdout } = spawnSync(process.execPath, [join(ROOT, 'dist', 'cli', 'main.js'), verb, '--help'], {
    encoding: 'utf8',
  });
  return stdout.match(/(?<=^ {2}(?:-\w, )?--)[\w-]+/gm).filter((flag) => !['help', 'version', 'quiet'].includes(flag));
};

test.each(
  Object.entries({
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
  }),
)('the flags of runfold %s', (verb, flags) => {
  expect(flagsOf(verb).sort()).toEqual(words(flags));
});
