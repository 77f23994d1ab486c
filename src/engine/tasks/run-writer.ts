import { basename } from 'node:path';
import { DELETE } from '../codec/record.js';
import { Fold, settle } from '../fold/fold.js';
import { malformedRecord } from '../fold/merger.js';
import type { Operator } from '../fold/operators.js';
import type { File } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { treeName } from '../fs/names.js';
import { Kernel } from '../kernel/kernel.js';
import { BAD_RECORD, DONE, FOREIGN, FULL, MAX_TREE_RECORDS, WHOLE_LEAF, WRITER_BYTES } from '../kernel/protocol.js';
import type { TreeInfo } from '../tree/format.js';
import { withShortBounds } from '../tree/short-bounds.js';
import { TreeWriter } from '../tree/tree-writer.js';
import { Signal } from '../util/deferred.js';
import { RunfoldError } from '../util/errors.js';
import { Pool } from '../util/pool.js';
import { PAUSE, type Steps } from '../util/steps.js';
import type { Feed } from './feed.js';
import type { Output, Stop } from './task.js';

/** The work between two pauses, in returns from the kernel. Most are for a leaf, and they take a millisecond or two. */
const BURST = 256;
/** Tasks are cut to a tree's size by estimate. Letting a tree run over saves a small file after each. */
const OVERRUN = 1.5;
/** Each run that is being written takes megabytes in a kernel, so a thread writes only so many at a time. */
const MAX_UNDER_WAY = 8;

const treeWriters = new Pool(2, () => new TreeWriter());
const underWay = { count: 0, ended: new Signal() };

/** A caller who cannot wait goes ahead. */
function* waitForTurn(): Steps {
  let mayWait = true;
  const goAhead = (): void => {
    mayWait = false;
  };
  while (underWay.count >= MAX_UNDER_WAY && mayWait) yield { now: goAhead, later: () => underWay.ended.wait() };
}

export interface Pass {
  /** Whether nothing older lies beneath. */
  readonly bottom: boolean;
  /** Whether the trees are the task's result. The others are gone again before it ends, and need no sync. */
  readonly final: boolean;
}

/** Writes the trees of one task. */
export class RunWriter {
  writtenBytes = 0;
  copiedBytes = 0;
  readonly #folder: Folder;
  readonly #tree = treeWriters.take();
  /** The names of its files that exist. */
  readonly #names = new Set<string>();
  readonly #fold: Fold;
  #nameCount = 0;
  #file: File | undefined;

  constructor(
    host: Host,
    private readonly output: Output,
    private readonly operator: Operator,
    private readonly stop: Stop | undefined,
  ) {
    this.#fold = new Fold(operator);
    this.#folder = new Folder(host, output.directory, output.claim);
  }

  /** Writes what a feed gives as a run. */
  *write(feed: Feed, pass: Pass): Steps<TreeInfo[]> {
    yield* waitForTurn();
    const kernel = Kernel.take(WRITER_BYTES + feed.kernelBytes);
    const { calls } = kernel;
    const trees: TreeInfo[] = [];
    underWay.count++;
    try {
      calls.beginWriter(pass.bottom);
      kernel.takeRules(this.operator.kernelRules);
      feed.begin(kernel);
      for (let hasMore = true; hasMore; ) {
        calls.beginTree(TreeWriter.leafBytes(this.output.compresses));
        do {
          yield PAUSE;
          hasMore = this.#burst(kernel, feed, pass.bottom);
        } while (hasMore && !this.#isFull(kernel));
        if (calls.recordCount() > 0) trees.push(yield* this.#endTree(kernel, pass));
      }
      return withShortBounds(trees, feed.range);
    } finally {
      kernel.release();
      underWay.count--;
      underWay.ended.notify();
    }
  }

  remove(tree: TreeInfo): void {
    this.#names.delete(basename(tree.path));
    this.#folder.remove(basename(tree.path));
  }

  /** For a task that has succeeded. */
  close(): void {
    treeWriters.give(this.#tree);
  }

  /** For a task that has failed. */
  abandon(removesFiles: boolean): void {
    this.#file?.close();
    if (removesFiles) for (const name of this.#names) this.#folder.remove(name);
  }

  /** Serves the kernel for a while, or until the tree is full. Returns false when the feed has ended. */
  #burst(kernel: Kernel, feed: Feed, bottom: boolean): boolean {
    if (this.stop?.requested) throw new RunfoldError('RUNFOLD_ABORTED', 'The merge was stopped.');
    for (let work = 0; work < BURST && !this.#isFull(kernel); work++) {
      const status = feed.next(kernel);
      if (status === DONE) return false;
      if (status === BAD_RECORD) throw malformedRecord();
      if (status === FULL) this.#openTree().endLeaf(kernel);
      else if (status === WHOLE_LEAF) this.#copyLeaf(kernel, feed);
      else if (status === FOREIGN) work += this.#addForeign(kernel, feed, bottom);
    }
    return true;
  }

  #copyLeaf(kernel: Kernel, feed: Feed): void {
    const tree = this.#openTree();
    tree.endLeaf(kernel);
    const page = (feed as Required<Feed>).takeLeaf(kernel);
    tree.copyLeaf(kernel, page);
    this.copiedBytes += page.bodyEnd - page.bodyStart;
  }

  /** Folds and adds a key that the kernel has left to us. Returns how many leaves' worth of work that was. */
  #addForeign(kernel: Kernel, feed: Feed, bottom: boolean): number {
    const stored = feed.storedValue?.(kernel);
    if (stored !== undefined) {
      const { record, page } = stored;
      const tree = this.#openTree();
      const before = tree.bytes;
      tree.addStored(kernel, record, page);
      this.copiedBytes += Math.min(page.bodyEnd - page.bodyStart, tree.bytes - before);
      return page.decodedLength >>> 12;
    }
    const record = this.#fold.all(feed.group(kernel));
    if (bottom && record.tag === DELETE) return 0;
    if (bottom) settle(record);
    this.#openTree().add(kernel, record);
    return (record.valueEnd - record.valueStart) >>> 12;
  }

  /** A tree ends only where a leaf does. */
  #isFull({ calls }: Kernel): boolean {
    if (this.#file === undefined || calls.blockLength() > 0) return false;
    return this.#tree.bytes >= this.output.treeBytes * OVERRUN || calls.recordCount() >= MAX_TREE_RECORDS;
  }

  /** The writer of the current tree, whose file is made when there is first something to put in it. */
  #openTree(): TreeWriter {
    if (this.#file === undefined) {
      const name = treeName(this.output.number, this.#nameCount++);
      this.#file = this.#folder.open(name, 'create');
      this.#names.add(name);
      this.#tree.begin(this.#file, this.output.compresses, this.output.treeBytes);
    }
    return this.#tree;
  }

  *#endTree(kernel: Kernel, { final }: Pass): Steps<TreeInfo> {
    const tree = this.#openTree().end(kernel, this.output.age);
    const file = this.#file as File;
    if (final) yield file.sync();
    file.close();
    this.#file = undefined;
    this.writtenBytes += tree.bytes;
    return tree;
  }
}
