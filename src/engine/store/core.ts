import { Fold } from '../fold/fold.js';
import type { Operator, OperatorSource } from '../fold/operators.js';
import type { Folder } from '../fs/folder.js';
import type { Holders } from '../holders.js';
import { ArenaPool } from '../memtable/arena-pool.js';
import { Memtable } from '../memtable/memtable.js';
import { Executor } from '../merge/executor.js';
import type { Version } from '../merge/version.js';
import { FilePool } from '../tree/file-pool.js';
import { Forest } from '../tree/forest.js';
import { asReadError } from './decode.js';
import { Health } from './health.js';
import { Heat } from './heat.js';
import { Keeper } from './keeper.js';
import type { Settings } from './options.js';
import { MAX_SEALED } from './options.js';
import { TreeFinder } from './tree-finder.js';
import { type ReadContext, View } from './view.js';

/** What a store holds at one moment. */
export interface Contents {
  /** Oldest first. */
  readonly memtables: readonly Memtable[];
  readonly version: Version;
  /** Keeps the version's trees. */
  readonly holders: Holders;
}

/** What every open store has, whether it writes or only reads. */
export class Core implements ReadContext {
  readonly folder: Folder;
  readonly path: string;
  readonly settings: Settings;
  readonly operator: Operator;
  readonly forest: Forest;
  readonly fold: Fold;
  readonly heat = new Heat();
  readonly health = new Health();
  readonly keeper: Keeper;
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
    this.forest = new Forest(FilePool.sharedOn(host), settings.cacheBytes, folder);
    this.fold = new Fold(operator);
    this.#indexFold = new Fold(operator);
    this.keeper = new Keeper(folder, this.forest, () => !settings.readOnly && this.health.failure === undefined);
    this.arenas = new ArenaPool(settings.memtableBytes, MAX_SEALED + 1);
    const { workers } = settings;
    this.executor = new Executor({ host, workers, operator, operatorSource }, (error) => this.health.report(error));
  }

  newMemtable(log: number): Memtable {
    return new Memtable(log, this.arenas, this.#indexFold);
  }

  finderOf(version: Version): TreeFinder {
    const finder = this.#finders.get(version) ?? new TreeFinder(version, this.forest);
    this.#finders.set(version, finder);
    return finder;
  }

  viewOf({ memtables, version, holders }: Contents): View {
    try {
      const layers = memtables.toReversed().flatMap((memtable) => memtable.layers());
      return new View(this, layers, version, [holders, ...memtables.map((memtable) => memtable.holders)]);
    } catch (error) {
      throw asReadError(error, this.path);
    }
  }

  async close(): Promise<void> {
    await this.executor.threads.close();
    await this.keeper.settled();
    this.forest.close();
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
