import { basename } from 'node:path';
import type { Folder } from '../fs/folder.js';
import type { TreeInfo } from '../tree/format.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { RefCount } from '../util/ref-count.js';

/** Counts who needs each tree (versions, manifests, tasks), and removes the file when nobody does. */
export class LiveFiles {
  /** For when the space is needed before the event loop turns again. */
  removesAtOnce = false;
  readonly #folder: Folder;
  readonly #treeCache: TreeCache | undefined;
  readonly #mayRemove: () => boolean;
  readonly #kept = new Map<string, { tree: TreeInfo; count: number }>();
  readonly #removals = new Set<Promise<void>>();

  constructor(folder: Folder, treeCache: TreeCache | undefined, mayRemove: () => boolean) {
    this.#folder = folder;
    this.#treeCache = treeCache;
    this.#mayRemove = mayRemove;
  }

  get trees(): TreeInfo[] {
    return [...this.#kept.values()].map(({ tree }) => tree);
  }

  has(name: string): boolean {
    return this.#kept.has(this.#folder.pathOf(name));
  }

  keep(trees: readonly TreeInfo[]): RefCount {
    for (const tree of trees) {
      const kept = this.#kept.get(tree.path);
      if (kept === undefined) this.#kept.set(tree.path, { tree, count: 1 });
      else kept.count++;
    }
    return new RefCount(() => {
      for (const { path } of trees) this.#release(path);
    });
  }

  /** Removes those of a task's trees that nobody has come to need. */
  dropUnkept(trees: readonly TreeInfo[]): void {
    this.keep(trees).release();
  }

  discard(name: string): void {
    if (!this.#mayRemove()) return;
    if (this.removesAtOnce) {
      this.#folder.remove(name);
      return;
    }
    const removal = this.#folder.discard(name).then(() => void this.#removals.delete(removal));
    this.#removals.add(removal);
  }

  /** Resolves when the files given up so far are gone. */
  async settled(): Promise<void> {
    await Promise.all(this.#removals);
  }

  #release(path: string): void {
    const kept = this.#kept.get(path);
    if (kept === undefined || --kept.count > 0) return;
    this.#kept.delete(path);
    this.#treeCache?.forget(path);
    this.discard(basename(path));
  }
}
