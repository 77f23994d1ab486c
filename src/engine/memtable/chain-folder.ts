import { copyRecord, RecordView } from '../codec/record.js';
import { type Fold, isFinal } from '../fold/fold.js';
import { Bytes } from '../util/bytes.js';
import type { Arena } from './arena.js';

/** A longer chain leaves a summary behind. */
const MAX_STEPS = 8;
const MAX_SUMMARY_BYTES = 4 * 1024 * 1024;

/** What a record and all the older ones of its key, down to `floor`, fold to. */
interface Summary {
  readonly offset: number;
  readonly floor: number;
}

/**
 * Folds for a reader the records that an arena has left in chains: those of an operator that the kernel does not know, and
 * those that a reader saw before they were absorbed. Summaries keep the time to read a hot key from growing with its chain.
 */
export class ChainFolder {
  /** By the address of the record. It is never a chain's newest, which is the only one that can change. */
  readonly #summaries = new Map<number, Summary>();
  readonly #summaryBytes = Bytes.allocate(0);
  readonly #record = new RecordView();

  constructor(
    private readonly arena: Arena,
    private readonly fold: Fold,
  ) {}

  /** The records of a chain from `floor` on, one at least, as one. It is good until the next call. */
  folded(reference: number, floor: number): RecordView {
    if (this.#isLong(reference, floor)) this.#summarize(this.arena.olderOf(reference), floor);
    return this.#fold(reference, floor);
  }

  #isLong(reference: number, floor: number): boolean {
    const { arena } = this;
    let steps = 0;
    for (let rest = reference; rest !== 0 && steps <= MAX_STEPS; rest = arena.olderOf(rest), steps++) {
      const address = arena.newestOf(rest);
      if (
        address < floor ||
        isFinal(this.#record.load(arena.bytes, address).tag) ||
        this.#summaries.get(address)?.floor === floor
      )
        break;
    }
    return steps > MAX_STEPS;
  }

  #summarize(reference: number, floor: number): void {
    const folded = this.#fold(reference, floor);
    const bytes = this.#summaryBytes;
    if (bytes.length > MAX_SUMMARY_BYTES) {
      bytes.reset(MAX_SUMMARY_BYTES);
      this.#summaries.clear();
    }
    const offset = bytes.length;
    copyRecord(bytes, folded);
    this.#summaries.set(this.arena.newestOf(reference), { offset, floor });
  }

  #fold(reference: number, floor: number): RecordView {
    const { arena, fold } = this;
    const record = this.#record;
    let isDone = false;
    for (let rest = reference; rest !== 0 && !isDone && arena.newestOf(rest) >= floor; rest = arena.olderOf(rest)) {
      const address = arena.newestOf(rest);
      const summary = this.#summaries.get(address);
      const isSummarized = summary?.floor === floor;
      if (isSummarized) record.load(this.#summaryBytes, summary.offset);
      else record.load(arena.bytes, address);
      isDone = (rest === reference ? fold.start(record) : fold.under(record)) || isSummarized;
    }
    return fold.finish(record.load(arena.bytes, arena.newestOf(reference)));
  }
}
