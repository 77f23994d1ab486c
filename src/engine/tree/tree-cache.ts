import type { TreeInfo } from './format.js';
import { Tree } from './tree.js';
import { TreeIo } from './tree-io.js';

/** The trees that one store or task is reading, by their paths. */
export class TreeCache extends TreeIo {
  readonly #trees = new Map<string, Tree>();
  #lastId = 0;

  /** Reads nothing yet. */
  tree(info: TreeInfo): Tree {
    let tree = this.#trees.get(info.path);
    if (tree === undefined) {
      tree = new Tree(this, info, ++this.#lastId);
      this.#trees.set(info.path, tree);
    }
    return tree;
  }

  /** Lets go of a tree that will not be read again. */
  forget(path: string): void {
    const tree = this.#trees.get(path);
    if (tree !== undefined) this.files.close(tree);
    this.#trees.delete(path);
  }

  override close(): void {
    for (const path of this.#trees.keys()) this.forget(path);
    super.close();
  }
}
