// A disk in memory that knows what has been synced. Each file and directory has what the system would show now, what
// is safely on the disk, and the changes in between, of which a power cut keeps any share.

const SECTOR_BYTES = 512;
const NOTHING = Buffer.alloc(0);

/** Buffers are never changed once a node holds them, so copies of a disk can share them. */
function written(bytes, position, piece) {
  const result = Buffer.alloc(Math.max(bytes.length, position + piece.length));
  bytes.copy(result);
  piece.copy(result, position);
  return result;
}

let lastId = 0;

class Node {
  id = ++lastId;
  unsynced = [];

  constructor(contents) {
    this.now = this.safe = contents;
  }

  change(change) {
    this.now = this.applied(this.now, change);
    this.unsynced.push(change);
  }

  /** A sync covers the changes that were there when it began. */
  sync(changes) {
    const covered = this.unsynced.filter((change) => changes.includes(change));
    this.unsynced = this.unsynced.filter((change) => !covered.includes(change));
    this.safe = covered.reduce((contents, change) => this.applied(contents, change), this.safe);
  }
}

export class FileNode extends Node {
  constructor(bytes = NOTHING) {
    super(bytes);
  }

  applied(bytes, { position, piece, length }) {
    return piece === undefined ? bytes.subarray(0, length) : written(bytes, position, piece);
  }

  /** As on Linux: the pages are marked clean, so they can still be read, but no later sync writes them. */
  failSync() {
    this.unsynced = [];
  }

  copy() {
    return Object.assign(new FileNode(), this, { unsynced: [...this.unsynced] });
  }

  afterPowerCut(random, share) {
    if (this.unsynced.length === 0) return new FileNode(this.safe);
    // Space that was given to the file but never written holds zeros, or what another file left there.
    const filler = random.chance(0.7) ? 0 : random.bytes(61);
    const bytes = Buffer.alloc(Math.max(this.safe.length, ...this.unsynced.map(endOf)), filler);
    let length = this.safe.copy(bytes);
    for (const change of this.unsynced) {
      const { position, piece } = change;
      if (piece === undefined) {
        if (random.chance(share)) length = Math.min(length, change.length);
        continue;
      }
      for (let at = position; at < endOf(change); ) {
        const end = Math.min(at - (at % SECTOR_BYTES) + SECTOR_BYTES, endOf(change));
        const kept = random.chance(share) ? end : random.chance(0.1) ? random.between(at, end) : at;
        piece.copy(bytes, at, at - position, kept - position);
        if (random.chance(share)) length = Math.max(length, end);
        at = end;
      }
    }
    return new FileNode(bytes.subarray(0, length));
  }
}

function endOf({ position = 0, piece = NOTHING }) {
  return position + piece.length;
}

export class DirectoryNode extends Node {
  /** Set on the root, it is how many bytes the disk holds. */
  capacity;

  constructor(entries = new Map()) {
    super(entries);
  }

  /** A rename is one change that both removes and adds. */
  applied(entries, { removed, added, node }) {
    const result = new Map(entries);
    result.delete(removed);
    return added === undefined ? result : result.set(added, node);
  }

  failSync() {}

  /** What a killed process leaves: everything, and as unsynced as it was. */
  copy(copies = new Map()) {
    const copyOf = (node) => copies.get(node) ?? copies.set(node, node.copy(copies)).get(node);
    const copyAll = (entries) => new Map([...entries].map(([name, node]) => [name, copyOf(node)]));
    return Object.assign(new DirectoryNode(), {
      capacity: this.capacity,
      now: copyAll(this.now),
      safe: copyAll(this.safe),
      unsynced: this.unsynced.map((change) => ({ ...change, node: change.node && copyOf(change.node) })),
    });
  }

  /** Each node draws its own luck, so that one file can land whole while its neighbour is lost. */
  afterPowerCut(random, share = anyShare(random)) {
    const kept = this.unsynced.filter(() => random.chance(share));
    const entries = kept.reduce((contents, change) => this.applied(contents, change), this.safe);
    const nodes = new Map([...entries].map(([name, node]) => [name, node.afterPowerCut(random, anyShare(random))]));
    return Object.assign(new DirectoryNode(nodes), { capacity: this.capacity });
  }
}

function anyShare(random) {
  return random.pick([0, 0.5, 0.5, 0.9, 1]);
}
