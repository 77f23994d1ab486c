/** A place in the kernel's memory, or a record there. */
type Address = number;
/** One of those in `protocol.ts`. */
type Status = number;
/** Booleans come back as 0 or 1. */
type Flag = number;

/** The functions that the files in `assembly/calls` export, and describe. */
export interface Calls {
  // common.ts
  begin(): void;
  inbox(): Address;
  takeRules(length: number): void;
  unused(): Address;
  decompressBlock(start: Address, length: number, out: Address, outLength: number): Flag;

  // arena.ts
  beginArena(maxRecords: number, limit: Address, seed: number): Address;
  indexRecords(end: Address, count: number): void;
  absorbRecords(end: Address, count: number, frozenEnd: Address): Address;
  indexedEnd(): Address;
  droppedRecords(): number;
  indexedRangeCount(): number;
  indexedRange(place: number): Address;
  findKey(length: number): Address;
  listKeys(lowLength: number, highLength: number, reverse: boolean, limit: number): number;
  listedKeys(): Address;

  // merge.ts
  beginMerges(sources: number): void;
  beginMerge(count: number, sharedBytes: number, reverse: boolean): void;
  currentSource(): number;
  beginInterval(lowLength: number, highLength: number): void;
  retagSource(retag: number, now: number, timesAll: boolean): void;
  stampSource(first: number, until: number, overrides: boolean): void;
  sourceBody(age: number): Address;
  openLeaf(length: number, count: number, mayCopy: boolean): Flag;
  openRecords(length: number): void;
  endSource(): void;
  mergeGroupSize(): number;
  mergeGroupRecord(index: number): Address;
  mergeGroupSource(index: number): number;

  // scan.ts
  beginScan(reverse: boolean, withValues: boolean, withDeletes: boolean, now: number): void;
  beginChunk(maxRows: number): void;
  fillChunk(): Status;
  chunkSize(): number;
  chunkRows(): Address;
  chunkKeys(): Address;
  chunkValues(): Address;
  firstScanned(): Address;
  lastScanned(): Address;
  takeDeletes(): number;

  // search.ts
  beginSearches(cacheBytes: number): Address;
  takeKey(length: number): void;
  takeRank(rank: number): void;
  beginSearch(
    goal: number,
    tree: number,
    root: number,
    rootLength: number,
    height: number,
    filterBlocks: number,
  ): Status;
  pageOffset(): number;
  pageLength(): number;
  makeRoomForPage(length: number, previous: number, next: number): Address;
  resumeSearch(count: number): Status;
  foundPage(): Address;
  foundRecord(): Address;
  foundRank(): number;
  cacheHits(): number;
  cacheMisses(): number;
  beginLeaf(body: Address, length: number, count: number): Flag;
  nextEntry(): Status;

  // sketch.ts
  beginSketches(recordsBytes: number, gapsBytes: number, textBytes: number): Address;
  layOut(length: number, isAscii: boolean): number;

  // table.ts
  beginTable(
    length: number,
    recordsBytes: number,
    tag: number,
    delimiter: number,
    quote: number,
    backslash: number,
    decimalMark: number,
    width: number,
    maxCells: number,
  ): Address;
  addPart(
    isKey: boolean,
    column: number,
    reading: number,
    ifMissing: number,
    isMember: boolean,
    timeMark: number,
    name: number,
  ): void;
  addJsonField(nameLength: number, isNumber: boolean, mayBeNull: boolean): void;
  watchRows(minCells: number, allowsEmptyKeys: boolean, commentLength: number, labels: number, missing: number): void;
  watchShortNumbers(minLength: number): void;
  watchLabel(length: number): void;
  watchAffix(length: number): void;
  watchMissing(length: number): void;
  splitTable(): number;

  // write.ts
  beginWriter(isBottom: boolean): void;
  beginTree(leafBytes: number): void;
  addRecord(tag: number, keyLength: number, valueLength: number): Status;
  recordCount(): number;
  deleteCount(): number;
  idCount(): number;
  timeTally(): Address;
  isPlain(): Flag;
  liveBeforeLeaf(): number;
  leafKeys(): Address;
  blockAt(): Address;
  blockLength(): number;
  finishBlock(): number;
  compressBlock(length: number): number;
  compressed(): Address;
  beginLevel(): void;
  addChild(keyLength: number, valueLength: number): Status;
  finishFilter(): Address;
  beginFlush(): void;
  sortArena(start: Address, tombstonesEnd: Address, end: Address, count: number, room: Address): void;
  writeFlushed(): Status;
  flushGroupSize(): number;
  flushGroupRecord(age: number): Address;
  writeMerged(horizon: number): Status;
  takeLeaf(): Flag;
}
