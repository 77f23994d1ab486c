/** A place in the kernel's memory, or a record there. */
type Address = number;
/** One of those in `protocol.ts`. */
type Status = number;
/** Booleans come back as 0 or 1. */
type Flag = number;

/** The functions that `assembly/index.ts` exports, and describes. */
export interface Calls {
  begin(adds: boolean, isBottom: boolean, sources: number): void;
  inbox(): Address;
  unused(): Address;

  tagOf(record: Address): number;
  keyOf(record: Address): Address;
  keyLengthOf(record: Address): number;
  valueAt(record: Address): Address;
  valueLengthOf(record: Address): number;

  beginTree(leafBytes: number): void;
  addRecord(tag: number, keyLength: number, valueLength: number): Status;
  recordCount(): number;
  deleteCount(): number;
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

  sortArena(arena: Address, arenaEnd: Address, count: number, room: Address): Status;
  rangeDeleteCount(): number;
  rangeDelete(index: number): Address;
  runFlush(): Status;
  flushGroupSize(): number;
  flushGroupRecord(age: number): Address;

  beginMerge(count: number, sharedBytes: number): void;
  runMerge(): Status;
  currentSource(): number;
  beginInterval(lowLength: number, highLength: number, retag: number): void;
  sourceBody(age: number): Address;
  decompressLeaf(length: number, decodedLength: number): Flag;
  openLeaf(length: number, count: number, mayCopy: boolean): Flag;
  endSource(): void;
  takeLeaf(): Flag;
  mergeGroupSize(): number;
  mergeGroupRecord(index: number): Address;
  mergeGroupSource(index: number): number;
}
