// Merges sources, in either direction, and folds the records that share a key. Compactions and scans both run on it.
//
// The sources play in a loser tree: each node keeps the one that lost there, and the winner has the least key. When it
// moves on, only the matches on its way to the root are played again. A node also keeps its source's word, so that a
// match reads nothing else unless the words tie.

import { BLOCK_ENDED, DONE, MAX_LEAF_VALUE_BYTES, MORE } from '../protocol';
import { BlockReader } from './block-reader';
import { allocate, commonPrefix, compare, leadingLongWord } from './bytes';
import { Fold } from './fold';
import { RecordView } from './record';
import { Source } from './source';

const NODE_SHIFT: usize = 4;
const SOURCE_AT = 8;

@unmanaged
export class Merge {
  /** The source that the last status speaks of. */
  current: Source = changetype<Source>(0);
  groupSize: u32 = 0;
  /** After `foldGroup`, the current key's one record. */
  folded: RecordView = changetype<RecordView>(0);
  /** Pointers to all sources by age, and to those that have the current key. */
  private sources: usize;
  private group: usize;
  /** Node 1 is the root, node n has 2n and 2n + 1 below it, and source i stands in the place of node `count` + i. */
  private nodes: usize;
  private count: u32 = 0;
  /** All keys share this many bytes, so words start after them. */
  private skipped: usize = 0;
  /** How many sources must move on before the next key can be taken. */
  private due: u32 = 0;
  private hasStarted: bool = false;
  /** All ones in reverse, where it turns the order of words around. */
  private flip: u64 = 0;
  private probe: BlockReader = new BlockReader();

  constructor(
    private fold: Fold,
    capacity: u32,
  ) {
    this.sources = allocate(capacity << 2);
    this.group = allocate(capacity << 2);
    this.nodes = allocate(capacity << NODE_SHIFT);
    for (let age: u32 = 0; age < capacity; age++) store<Source>(this.sources + (age << 2), new Source(age));
  }

  source(age: u32): Source {
    return load<Source>(this.sources + (age << 2));
  }

  /** One of the sources that have the current key, counted from the newest. */
  groupRecord(index: u32): Source {
    return load<Source>(this.group + (index << 2));
  }

  /** Begins to merge the first `count` sources, one at least. Each will first ask for a block. */
  begin(count: u32, skipped: usize, reverse: bool): void {
    this.count = this.due = count;
    this.skipped = skipped;
    this.flip = reverse ? u64.MAX_VALUE : 0;
    this.hasStarted = false;
    for (let age: u32 = 0; age < count; age++) this.source(age).begin(reverse);
  }

  /** Moves on to the next key, whose newest record is then `current`. Returns MORE, DONE, or what a source needs. */
  next(): i32 {
    if (!this.hasStarted) {
      const status = this.start();
      if (status !== MORE) return status;
    }
    // Equal keys win in turn, so each of the last group is the winner when its time comes.
    for (; this.due > 0; this.due--) {
      const status = this.advance(this.current);
      if (status !== MORE) return status;
      this.replay(this.current);
    }
    if (this.current.hasEnded) return DONE;
    this.gather();
    this.due = this.groupSize;
    return MORE;
  }

  /** Returns false if the caller has to fold this key. */
  foldGroup(): bool {
    const fold = this.fold;
    const isAlone = this.groupSize === 1 || this.current.isFinal;
    this.folded = isAlone ? <RecordView>this.current : <RecordView>fold;
    if (isAlone) return true;
    if (!fold.start(this.current)) return false;
    for (let index: u32 = 1; index < this.groupSize && !fold.isFinal; index++) {
      if (!fold.under(this.groupRecord(index))) return false;
    }
    return fold.finish();
  }

  /** Whether the winner is at the start of a leaf that can be copied as it is stored. */
  get hasWholeLeaf(): bool {
    return this.groupSize === 1 && this.current.index === 1 && this.current.mayCopy && this.isLeafAlone();
  }

  /** Passes that leaf, and returns a reader that is before its first entry. */
  passLeaf(): BlockReader {
    this.probe.openLike(this.current);
    this.current.index = this.current.count;
    return this.probe;
  }

  private start(): i32 {
    for (; this.due > 0; this.due--) {
      this.current = this.source(this.count - this.due);
      const status = this.advance(this.current);
      if (status !== MORE) return status;
    }
    this.current = this.play(1);
    this.hasStarted = true;
    return MORE;
  }

  private advance(source: Source): i32 {
    if (source.hasEnded) {
      source.word = u64.MAX_VALUE;
      return MORE;
    }
    const status = source.advance();
    const skipped = min(this.skipped, source.keyLength);
    source.word = leadingLongWord(source.key + skipped, source.keyLength - skipped) ^ this.flip;
    return status;
  }

  /** Plays all the matches below a node, and returns their winner. */
  private play(node: u32): Source {
    if (node >= this.count) return this.source(node - this.count);
    const left = this.play(2 * node);
    const right = this.play(2 * node + 1);
    const loser = precedes(left, right) ? right : left;
    this.setLoser(node, loser.word, loser);
    return changetype<usize>(loser) === changetype<usize>(left) ? right : left;
  }

  private replay(moved: Source): void {
    let winner = moved;
    let word = moved.word;
    for (let node = (this.count + moved.age) >> 1; node > 0; node >>= 1) {
      const otherWord = this.loserWord(node);
      const other = this.loser(node);
      let otherWins = otherWord < word;
      if (otherWord === word) otherWins = precedes(other, winner);
      // With keys in no order, a branch on who wins would be guessed wrong half of the time.
      this.setLoser(node, select(word, otherWord, otherWins), select(winner, other, otherWins));
      word = select(otherWord, word, otherWins);
      winner = select(other, winner, otherWins);
    }
    this.current = winner;
  }

  /** Lists the sources that have the winner's key. If any other has, the runner-up has, and that lost to the winner. */
  private gather(): void {
    const winner = this.current;
    store<Source>(this.group, winner);
    this.groupSize = 1;
    let node = (this.count + winner.age) >> 1;
    while (node > 0 && !(this.loserWord(node) === winner.word && hasSameKey(this.loser(node), winner))) node >>= 1;
    if (node === 0) return;
    for (let age = winner.age + 1; age < this.count; age++) {
      const other = this.source(age);
      if (other.word === winner.word && hasSameKey(other, winner))
        store<Source>(this.group + (this.groupSize++ << 2), other);
    }
  }

  /** Whether all of the winner's leaf is sound, lies in its interval, and comes before every other source's key. */
  private isLeafAlone(): bool {
    const winner = this.current;
    const probe = this.probe;
    let runnerUp = winner;
    for (let node = (this.count + winner.age) >> 1; node > 0; node >>= 1) {
      if (runnerUp.age === winner.age || precedes(this.loser(node), runnerUp)) runnerUp = this.loser(node);
    }
    const hasRival = runnerUp.age !== winner.age && !runnerUp.hasEnded;
    probe.openLike(winner);
    let status = probe.next();
    for (; status === MORE; status = probe.next()) {
      // A reference is to a place in its own file, and a large value of format 1 is to get a page of its own.
      if (probe.isApart || probe.valueLength > <usize>MAX_LEAF_VALUE_BYTES) return false;
      if (hasRival && compare(probe.key, probe.keyLength, runnerUp.key, runnerUp.keyLength) >= 0) return false;
    }
    return status === BLOCK_ENDED && winner.isBelowHigh(probe);
  }

  private loser(node: u32): Source {
    return load<Source>(this.nodes + (node << NODE_SHIFT), SOURCE_AT);
  }

  private loserWord(node: u32): u64 {
    return load<u64>(this.nodes + (node << NODE_SHIFT));
  }

  private setLoser(node: u32, word: u64, source: Source): void {
    store<u64>(this.nodes + (node << NODE_SHIFT), word);
    store<Source>(this.nodes + (node << NODE_SHIFT), source, SOURCE_AT);
  }
}

/** By key, and then the newer first. One that has ended comes last. */
function precedes(a: Source, b: Source): bool {
  if (a.hasEnded || b.hasEnded) return !a.hasEnded;
  const order = compare(a.key, a.keyLength, b.key, b.keyLength);
  return order === 0 ? a.age < b.age : order < 0 !== a.isReversed;
}

function hasSameKey(a: Source, b: Source): bool {
  return !a.hasEnded && a.keyLength === b.keyLength && commonPrefix(a.key, b.key, a.keyLength) === a.keyLength;
}
