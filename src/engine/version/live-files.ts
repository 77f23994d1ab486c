import { basename, dirname } from 'node:path';
import type { Folder } from '../fs/folder.js';
import type { Health } from '../status/health.js';
import type { TreeInfo } from '../tree/format.js';
import type { TreeCache } from '../tree/tree-cache.js';
import { RefCount } from '../util/ref-count.js';

/** Counts who needs each tree of a folder (versions, manifests, tasks), and removes the file when nobody does. */
export class LiveFiles {
  /** For when the space is needed before the event loop turns again. */
  removesAtOnce = false;
  readonly #kept = new Map<string, { tree: TreeInfo; count: number }>();
  readonly #removals = new Set<Promise<void>>();
  /** The names of files that would not go, as when a virus scanner had them open. */
  readonly #leftovers: string[] = [];

  /** A store that has failed removes nothing, and neither does one that only reads, which gives no `health`. */
  constructor(
    readonly folder: Folder,
    /** The number in the names of the next task's trees. */
    public nextTask: number,
    private readonly health: Health | undefined,
    private readonly treeCache?: TreeCache,
  ) {}

  get trees(): TreeInfo[] {
    return [...this.#kept.values()].map(({ tree }) => tree);
  }

  has(name: string): boolean {
    return this.#kept.has(this.folder.pathOf(name));
  }

  /** Trees in other folders are their own store's affair. */
  keep(trees: readonly TreeInfo[]): RefCount {
    const own = trees.filter(({ path }) => this.#kept.has(path) || dirname(path) === this.folder.path);
    for (const tree of own) {
      const kept = this.#kept.get(tree.path);
      if (kept === undefined) this.#kept.set(tree.path, { tree, count: 1 });
      else kept.count++;
    }
    return new RefCount(() => {
      for (const { path } of own) this.#release(path);
    });
  }

  /** Removes those of a task's trees that nobody has come to need. */
  dropUnkept(trees: readonly TreeInfo[]): void {
    this.keep(trees).release();
  }

  discard(name: string): void {
    if (this.health === undefined || this.health.failure !== undefined) return;
    if (this.removesAtOnce) {
      if (!this.folder.remove(name)) this.#leftovers.push(name);
      return;
    }
    const removal = this.folder.discard(name).then((isGone) => {
      this.#removals.delete(removal);
      if (!isGone) this.#leftovers.push(name);
    });
    this.#removals.add(removal);
  }

  discardLeftovers(): void {
    for (const name of this.#leftovers.splice(0)) this.discard(name);
  }

  /** Resolves when the files given up so far are gone. */
  async settled(): Promise<void> {
    await Promise.all(this.#removals);
  }

  #release(path: string): void {
    const kept = this.#kept.get(path);
    if (kept === undefined || --kept.count > 0) return;
    this.#kept.delete(path);
    this.treeCache?.forget(path);
    this.discard(basename(path));
  }
}
