import { readBound } from '../codec/range.js';
import { RecordView } from '../codec/record.js';
import { isFinal } from '../fold/fold.js';
import type { Bytes } from '../util/bytes.js';
import type { Arena } from './arena.js';
import type { ChainFolder } from './chain-folder.js';
import type { DeletedRanges } from './deleted-ranges.js';

/** An arena as a reader sees it: with every write as it comes, or once it is held, as it was then. */
export class Layer {
  /** After `find`, whether a range delete here covers that key. Everything older is then hidden. */
  hidesOlder = false;
  readonly #record = new RecordView();

  constructor(
    readonly arena: Arena,
    private readonly chains: ChainFolder,
    /** It sees the records before this address. */
    private readonly end: number = Infinity,
    private readonly heldRanges: DeletedRanges | undefined = undefined,
  ) {}

  get isEmpty(): boolean {
    return Math.min(this.end, this.arena.bytes.length) === this.arena.start;
  }

  get deletedRanges(): DeletedRanges {
    return this.heldRanges ?? this.arena.deletedRanges;
  }

  /** A layer that stays as this one is now, until `release`. */
  hold(): Layer {
    const end = Math.min(this.end, this.arena.bytes.length);
    const held = new Layer(this.arena, this.chains, end, this.heldRanges ?? this.deletedRanges.clone());
    this.arena.pin(end);
    return held;
  }

  release(): void {
    this.arena.unpin();
  }

  /** A key's record, folded, or with `newestOnly` just its newest. It is good until the next call. */
  find(key: Bytes, newestOnly: boolean): RecordView | undefined {
    if (this.isEmpty) return undefined;
    const { deletedRanges } = this;
    const floor = deletedRanges.isEmpty ? 0 : deletedRanges.floorOf(readBound(key, 0, key.length));
    this.hidesOlder = floor > 0;
    return this.recordOf(this.arena.find(key), floor, newestOnly);
  }

  /** The same for one of the arena's chains, less its records before `floor`. */
  recordOf(chain: number, floor: number, newestOnly: boolean): RecordView | undefined {
    const { arena } = this;
    let seen = chain;
    while (seen !== 0 && arena.newestOf(seen) >= this.end) seen = arena.olderOf(seen);
    if (seen === 0 || arena.newestOf(seen) < floor) return undefined;
    const record = this.#record.load(arena.bytes, arena.newestOf(seen));
    return newestOnly || isFinal(record.tag) || arena.olderOf(seen) === 0 ? record : this.chains.folded(seen, floor);
  }
}
