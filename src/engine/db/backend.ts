import { ReadSampler } from '../compaction/read-sampler.js';
import type { Settings } from '../config/options.js';
import { MAX_SEALED } from '../config/options.js';
import { Fold } from '../fold/fold.js';
import type { Operator, OperatorSource } from '../fold/operators.js';
import type { Folder } from '../fs/folder.js';
import { Memtable } from '../memtable/memtable.js';
import { ArenaPool } from '../memtable/memtable-pool.js';
import { asReadError } from '../read/decode.js';
import { TreeFinder } from '../read/tree-finder.js';
import { type ReadContext, View } from '../read/view.js';
import { Health } from '../status/health.js';
import { Executor } from '../tasks/executor.js';
import { FilePool } from '../tree/file-pool.js';
import { TreeCache } from '../tree/tree-cache.js';
import type { RefCount } from '../util/ref-count.js';
import { LiveFiles } from '../version/live-files.js';
import type { Version } from '../version/version.js';

/** What a store holds at one moment. */
export interface Contents {
  /** Oldest first. */
  readonly memtables: readonly Memtable[];
  readonly version: Version;
  /** Keeps the version's trees. */
  readonly refs: RefCount;
}

/** What every open store has, whether it writes or only reads. */
export class Core implements ReadContext {
  readonly folder: Folder;
  readonly path: string;
  readonly settings: Settings;
  readonly operator: Operator;
  readonly treeCache: TreeCache;
  readonly fold: Fold;
  readonly sampler = new ReadSampler();
  readonly health = new Health();
  readonly files: LiveFiles;
  readonly arenas: ArenaPool;
  readonly executor: Executor;
  /** A memtable may be sorted in the middle of a read's own fold. */
  readonly #indexFold: Fold;
  readonly #finders = new WeakMap<Version, TreeFinder>();

  constructor(folder: Folder, settings: Settings, operatorSource: OperatorSource, operator: Operator) {
    const { host } = folder;
    this.folder = folder;
    this.path = folder.path;
    this.settings = settings;
    this.operator = operator;
    this.treeCache = new TreeCache(FilePool.sharedOn(host), settings.cacheBytes, folder);
    this.fold = new Fold(operator);
    this.#indexFold = new Fold(operator);
    this.files = new LiveFiles(folder, this.treeCache, () => !settings.readOnly && this.health.failure === undefined);
    this.arenas = new ArenaPool(settings.memtableBytes, MAX_SEALED + 1);
    const { workers } = settings;
    this.executor = new Executor({ host, workers, operator, operatorSource }, (error) => this.health.report(error));
  }

  newMemtable(log: number): Memtable {
    return new Memtable(log, this.arenas, this.#indexFold);
  }

  finderOf(version: Version): TreeFinder {
    const finder = this.#finders.get(version) ?? new TreeFinder(version, this.treeCache);
    this.#finders.set(version, finder);
    return finder;
  }

  viewOf({ memtables, version, refs }: Contents): View {
    try {
      const layers = memtables.toReversed().flatMap((memtable) => memtable.layers());
      return new View(this, layers, version, [refs, ...memtables.map((memtable) => memtable.refs)]);
    } catch (error) {
      throw asReadError(error, this.path);
    }
  }

  async close(): Promise<void> {
    await this.executor.threads.close();
    await this.files.settled();
    this.treeCache.close();
    this.arenas.empty();
  }
}

/** The side of a store that a `Store` reads from. */
export interface Backend {
  readonly core: Core;
  contents(): Contents;
  /** Good until the next write or the next turn of the event loop, unless it is held. */
  view(): View;
  close(): Promise<void>;
}
