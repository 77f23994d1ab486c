// Each heuristic is switched off by giving `constant` the value `off`, or by putting `off` in the place of `code`. Where
// several files of the engine have a match, `file` says which is meant. Only JavaScript can be switched so, and not the
// kernel. A workload is called with a function that opens the store, and with `--records`. It checks what it reads, and
// returns its figures.

import { strings } from '../../lib/data.js';
import * as deletes from './deletes.js';
import * as files from './files.js';
import * as memtableReads from './memtable-reads.js';
import { inOrder } from './shapes.js';
import * as treeReads from './tree-reads.js';
import * as writes from './writes.js';

export const HEURISTICS = {
  heavy: {
    title: 'Merging and compression are put off under heavy writes: random ingest',
    constant: 'HEAVY_SHARE',
    off: Infinity,
    workload: writes.randomIngest,
  },
  'heavy-merges': {
    title: 'Merging alone is put off under heavy writes: random ingest',
    constant: 'PUT_OFF_DEBT',
    off: 0,
    workload: writes.randomIngest,
  },
  'heavy-overlap': {
    title: 'Heavy writes are not compressed if their runs overlap: random ingest',
    constant: 'OVERLAP_SHARE',
    off: Infinity,
    workload: writes.randomIngest,
  },
  'heavy-ordered': {
    title: 'Heavy writes are compressed if their runs do not overlap: keys in order',
    constant: 'OVERLAP_SHARE',
    off: -1,
    workload: writes.orderedIngest,
  },
  'light-flushes': {
    title: 'Small flushes never count as heavy writes: one after another',
    constant: 'MIN_TAXING_BYTES',
    off: 0,
    workload: files.smallFlushes(strings, 4000),
  },
  'back-off': {
    title: 'Compression backs off after pages that do not shrink: incompressible values',
    constant: 'MAX_PAGES_UNTRIED',
    off: 0,
    workload: writes.incompressibleIngest,
  },
  'large-writes': {
    title: 'Trees are written in large aligned pieces: incompressible values',
    constant: 'WRITE_BYTES',
    off: 4096,
    workload: writes.incompressibleIngest,
  },
  lending: {
    title: 'A flush leaves large values in the memtable while it sorts: values of 100 KB',
    constant: 'MIN_LENDING_BYTES',
    off: Infinity,
    workload: writes.largeValueIngest,
  },
  'small-records': {
    title: 'A flush of small records does not look for large values: keys in order',
    constant: 'MIN_LENDING_BYTES',
    off: 0,
    workload: writes.orderedIngest,
  },
  'short-crc': {
    title: 'Short checksums are computed in JavaScript: single puts of integers',
    constant: 'NATIVE_FROM_BYTES',
    off: 0,
    workload: writes.singlePuts,
  },
  sketch: {
    title: 'The strings of a batch are turned into bytes together: random ingest',
    constant: 'MIN_SKETCHED',
    off: Infinity,
    workload: writes.randomIngest,
  },
  'small-batches': {
    title: 'The strings of a small batch are turned into bytes one by one: batches of 2',
    constant: 'MIN_SKETCHED',
    off: 0,
    workload: writes.batchesOfTwo,
  },
  folding: {
    title: 'Repeated keys are folded in the memtable: counters, then read all',
    code: 'calls.absorbRecords(bytes.length, this.records, this.#frozenEnd)',
    off: 'bytes.length',
    workload: writes.counters,
  },
  refill: {
    title: 'A full memtable stays if its writes fold to much less: increments that are never awaited',
    constant: 'REFILLED_SHARE',
    off: 0,
    workload: writes.unawaitedIncrements,
  },
  'small-trees': {
    title: 'Small intervals join the merge next to them: small flushes of keys in order',
    constant: 'SMALL_SHARE',
    off: 0,
    workload: files.smallFlushes(inOrder, 4000),
  },
  'small-merges': {
    title: 'Small merges are not cut for more threads: small flushes of random keys',
    constant: 'MIN_SHARED_BYTES',
    file: 'compaction/plan.js',
    off: 0,
    workload: files.smallFlushes(strings, 16_000),
  },
  overrun: {
    title: 'A tree may run over its size: a merge into many trees',
    constant: 'OVERRUN',
    off: 1,
    workload: files.mergeOf(16),
  },
  'deep-tasks': {
    title: 'The tasks of a deep merge are larger: 60 runs',
    constant: 'FROM_EACH_RUN',
    off: '{ bytes: 0, treeShare: 0, maxDepth: 0 }',
    workload: files.mergeOf(60),
  },
  closing: {
    title: 'Small merges are done on closing: a store that is only opened briefly',
    constant: 'CLOSING_MERGE_BYTES',
    off: 0,
    workload: files.briefOpenings,
  },
  'trusted-finds': {
    title: 'A filter is skipped while gets find their keys: a merged, cached store',
    constant: 'TRUSTED_FINDS',
    off: Infinity,
    workload: treeReads.cachedGets,
  },
  worthwhile: {
    title: 'Pages that barely shrink are not compressed: gets past the cache',
    constant: 'WORTHWHILE_SHARE',
    off: 1,
    workload: treeReads.getsOfBarelyCompressible,
  },
  'read-ahead': {
    title: 'Scans read ahead: full scans',
    constant: 'READ_AHEAD_BYTES',
    off: 0,
    workload: treeReads.scansOfTexts,
  },
  'short-text': {
    title: 'Short text is converted in JavaScript: full scans of small objects',
    constant: 'SHORT_TEXT',
    off: 0,
    workload: treeReads.scansOfObjects,
  },
  'text-window': {
    title: 'Many strings of a scan are cut from one: full scans',
    constant: 'WINDOW_BYTES',
    off: 0,
    workload: treeReads.scansOfTexts,
  },
  'growing-chunks': {
    title: 'The chunks of a scan grow: full scans',
    constant: 'CHUNK_GROWTH',
    off: 1,
    workload: treeReads.scansOfTexts,
  },
  'first-chunk': {
    title: 'The first chunk of a scan has one row: scans that are left after their first row',
    code: 'query.limit <= MAX_CHUNK_ROWS ? query.limit : 1',
    off: 'MAX_CHUNK_ROWS',
    workload: treeReads.firstRows,
  },
  ranks: {
    title: 'Counts use the inner nodes when few keys lie above them: a merged store and one put',
    constant: 'RECORDS_PER_RANK',
    off: Infinity,
    workload: treeReads.counts,
  },
  'counting-waste': {
    title: 'Counts that have to scan get their range merged: repeated counts after some writes',
    constant: 'COUNTING_WASTE',
    off: '{ scanned: 0, lookedUp: 0 }',
    workload: treeReads.countsAfterWrites,
  },
  summaries: {
    title: 'A long chain leaves a summary behind: a get after every delta of one key, with the operator max',
    constant: 'MAX_STEPS',
    off: Infinity,
    workload: memtableReads.hotKey,
  },
  'record-limit': {
    title: 'A memtable of tiny records is sealed early: gets after a burst of integers',
    constant: 'MIN_RECORD_LIMIT',
    off: Infinity,
    workload: memtableReads.getsAfterTinyRecords,
  },
  'range-deletes': {
    title: 'Many range deletes seal a memtable: a get after a burst of them',
    constant: 'MAX_RANGE_DELETES',
    off: Infinity,
    workload: deletes.getAfterRangeDeletes,
  },
  'scan-windows': {
    title: 'A scan takes in a few range deletes at a time: a short scan after each',
    constant: 'FIRST_WINDOW',
    off: Infinity,
    workload: memtableReads.rangeDeletesAndScans,
  },
  tombstones: {
    title: 'A flush turns many small range deletes into DELETE records: ranges of 3 rows, a flush and a scan',
    constant: 'FEW_RANGE_DELETES',
    off: Infinity,
    workload: deletes.smallRanges,
  },
  'large-ranges': {
    title: 'A range delete of many rows still narrows intervals: 64 large ranges, a flush and a scan',
    constant: 'MAX_ROWS',
    off: Infinity,
    workload: deletes.largeRanges,
  },
  'task-cache': {
    title: 'A task that searches its trees has a page cache: ranges of 3 rows, a flush and a scan',
    constant: 'CACHE_BYTES',
    off: 0,
    workload: deletes.smallRanges,
  },
  'empty-ranges': {
    title: 'Scans remember where they found only deletes: draining a queue',
    constant: 'MIN_PASSED',
    off: Infinity,
    workload: deletes.drainQueue,
  },
};
