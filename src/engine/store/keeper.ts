import { basename } from 'node:path';
import type { Folder } from '../fs/folder.js';
import { Holders } from '../holders.js';
import type { Forest } from '../tree/forest.js';
import type { TreeInfo } from '../tree/format.js';

/** Counts who needs each tree (versions, manifests, tasks), and removes the file when nobody does. */
export class Keeper {
  /** For when the space is needed before the event loop turns again. */
  removesAtOnce = false;
  readonly #folder: Folder;
  readonly #forest: Forest | undefined;
  readonly #mayRemove: () => boolean;
  readonly #kept = new Map<string, { tree: TreeInfo; count: number }>();
  readonly #removals = new Set<Promise<void>>();

  constructor(folder: Folder, forest: Forest | undefined, mayRemove: () => boolean) {
    this.#folder = folder;
    this.#forest = forest;
    this.#mayRemove = mayRemove;
  }

  get trees(): TreeInfo[] {
    return [...this.#kept.values()].map(({ tree }) => tree);
  }

  has(name: string): boolean {
    return this.#kept.has(this.#folder.pathOf(name));
  }

  keep(trees: readonly TreeInfo[]): Holders {
    for (const tree of trees) {
      const kept = this.#kept.get(tree.path);
      if (kept === undefined) this.#kept.set(tree.path, { tree, count: 1 });
      else kept.count++;
    }
    return new Holders(() => {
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
    this.#forest?.forget(path);
    this.discard(basename(path));
  }
}
