// A few words, to be known whatever the case of their ASCII letters. It keeps only hashes, so it may know others too.

import { allocate, leadingWord } from './bytes';

const LOWER_CASE: u32 = 0x20202020;

@unmanaged
export class WordSet {
  private slots: usize;
  private mask: u32;
  /** For the low five bits of a first byte, a bit for each length that such a word has. Most cells then need no hash. */
  private lengths: usize = allocate(32 << 2);

  constructor(maxWords: u32) {
    this.mask = u32.MAX_VALUE >> clz(maxWords * 8 + 1);
    this.slots = allocate((this.mask + 1) << 2);
    memory.fill(this.slots, 0, (this.mask + 1) << 2);
    memory.fill(this.lengths, 0, 32 << 2);
  }

  add(word: usize, length: usize): void {
    const hash = hashOf(word, length);
    store<u32>(this.slotOf(hash), hash);
    store<u32>(this.lengthsFor(word), load<u32>(this.lengthsFor(word)) | (1 << length));
  }

  has(word: usize, length: usize): bool {
    return (
      ((load<u32>(this.lengthsFor(word)) >> length) & 1) !== 0 && load<u32>(this.slotOf(hashOf(word, length))) !== 0
    );
  }

  private lengthsFor(word: usize): usize {
    return this.lengths + ((<usize>load<u8>(word) & 31) << 2);
  }

  private slotOf(hash: u32): usize {
    let place = (hash >> 8) & this.mask;
    while (load<u32>(this.slots + (place << 2)) !== 0 && load<u32>(this.slots + (place << 2)) !== hash) {
      place = (place + 1) & this.mask;
    }
    return this.slots + (place << 2);
  }
}

/** Never 0. */
function hashOf(word: usize, length: usize): u32 {
  let hash = <u32>length;
  for (let done: usize = 0; done < length; done += 4) {
    hash = rotl((hash ^ (leadingWord(word + done, length - done) | LOWER_CASE)) * 0x9e3779b1, 15);
  }
  return hash | 1;
}
