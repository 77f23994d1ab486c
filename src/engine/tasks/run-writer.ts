import { basename } from 'node:path';
import { DELETE, UPDATE } from '../codec/record.js';
import type { Cursor } from '../fold/cursor.js';
import { settle } from '../fold/fold.js';
import type { File } from '../fs/file.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { treeName } from '../fs/names.js';
import type { TreeInfo } from '../tree/format.js';
import { MAX_TREE_RECORDS, TreeWriter } from '../tree/tree-writer.js';
import { RunfoldError } from '../util/errors.js';
import { Pool } from '../util/pool.js';
import { PAUSE, type Steps } from '../util/steps.js';
import { PassCursor } from './pass-cursor.js';
import type { Output, Stop } from './task.js';

/** The work between two pauses, in records. It takes a millisecond or two. */
const BURST = 8192;
/** A leaf counts as this many more, so that large records pause in time too. */
const LEAF_COST = 64;
/** Tasks are cut to a tree's size by estimate. Letting a tree run over saves a small file after each. */
const OVERRUN = 1.5;

const treeWriters = new Pool(2, () => new TreeWriter());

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
  #nameCount = 0;
  #file: File | undefined;

  constructor(
    host: Host,
    private readonly output: Output,
    private readonly stop: Stop | undefined,
  ) {
    this.#folder = new Folder(host, output.directory, output.claim);
  }

  /** Writes what the cursors give, one after another, as a run. It closes each. */
  *write(cursors: Iterable<Cursor>, pass: Pass): Steps<TreeInfo[]> {
    const trees: TreeInfo[] = [];
    for (const cursor of cursors) {
      try {
        while (this.#burst(cursor, pass.bottom)) {
          if (this.#isFull()) trees.push(yield* this.#endTree(pass));
          yield PAUSE;
        }
      } finally {
        cursor.close();
      }
    }
    if (this.#file !== undefined) trees.push(yield* this.#endTree(pass));
    return trees;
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

  /** The hot loop. Returns false when the cursor has ended. */
  #burst(cursor: Cursor, bottom: boolean): boolean {
    if (this.stop?.requested) throw new RunfoldError('RUNFOLD_ABORTED', 'The merge was stopped.');
    const tree = this.#tree;
    const skipping = cursor instanceof PassCursor ? cursor : undefined;
    for (let work = 0; work < BURST; work++) {
      if (!cursor.next()) return false;
      const { record } = cursor;
      if (bottom && record.tag === DELETE) continue;
      if (this.#file === undefined) this.#beginTree();
      const copied = skipping === undefined ? 0 : skipping.copyLeaf(tree, bottom);
      if (copied === 0) {
        if (bottom && record.tag !== UPDATE) settle(record);
        if (!tree.add(record)) continue;
      }
      this.copiedBytes += copied;
      work += LEAF_COST;
      if (this.#isFull()) break;
    }
    return true;
  }

  #isFull(): boolean {
    const tree = this.#tree;
    return (
      this.#file !== undefined && (tree.bytes >= this.output.treeBytes * OVERRUN || tree.records >= MAX_TREE_RECORDS)
    );
  }

  #beginTree(): void {
    const name = treeName(this.output.number, this.#nameCount++);
    this.#file = this.#folder.open(name, 'create');
    this.#names.add(name);
    this.#tree.begin(this.#file, this.output.compresses);
  }

  *#endTree({ final }: Pass): Steps<TreeInfo> {
    const file = this.#file as File;
    const tree = this.#tree.end(this.output.age);
    if (final) yield file.sync();
    file.close();
    this.#file = undefined;
    this.writtenBytes += tree.bytes;
    return tree;
  }
}
