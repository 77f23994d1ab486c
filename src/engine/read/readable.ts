import type { Key } from '../codec/key.js';
import type { KeyRange } from '../codec/range.js';
import type { RecordView } from '../codec/record.js';
import type { Operator } from '../fold/operators.js';
import type { Bytes } from '../util/bytes.js';
import type { Chunk } from './chunk.js';

/** What the read calls need of one moment: that of a store, or of several that are read as one. */
export interface Readable {
  readonly context: { readonly path: string; readonly operator: Operator };
  /** One that stays as it is, and keeps its arenas and files, until `release`. */
  hold(): Readable;
  release(): void;
  /** The record of a key that has a row: folded, or with `newestOnly` perhaps just its newest. It is good until the next read. */
  find(key: Bytes, newestOnly: boolean): RecordView | undefined;
  scan(range: KeyRange, reverse: boolean, wanted: 'rows' | 'keys'): Scanning;
  /** Passes over up to `limit` rows from one end of a range. Says how many there were, and what is left of the range. */
  passOver(range: KeyRange, reverse: boolean, limit: number): { passed: number; rest: KeyRange };
}

export interface Scanning {
  /** It is good until the next `fill`. */
  readonly chunk: Chunk;
  /** A row after those of the chunk, which no kernel could fold or hold. */
  readonly extra: [Key, unknown] | Key | undefined;
  readonly hasEnded: boolean;
  /** What went wrong after those rows. The caller is to give them first. */
  readonly failure: { readonly error: unknown } | undefined;
  /** Reads up to `maxRows` more, or perhaps none. It is not called once the scan has ended. */
  fill(maxRows: number): void;
  close(): void;
}
