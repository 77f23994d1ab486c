import { checkpoint } from '../bulk/checkpoint.js';
import { ReadSampler } from '../compaction/read-sampler.js';
import type { LongCallOptions, Settings } from '../config/options.js';
import type { Operator } from '../fold/operators.js';
import { Folder } from '../fs/folder.js';
import { MemtablePool } from '../memtable/memtable-pool.js';
import { ReadContext } from '../read/context.js';
import type { Contents, View } from '../read/view.js';
import { Health } from '../status/health.js';
import { Executor } from '../tasks/executor.js';
import { FilePool } from '../tree/file-pool.js';
import { TreeCache } from '../tree/tree-cache.js';
import { LiveFiles } from '../version/live-files.js';
import type { StoredState } from '../version/stored-state.js';

/** What stands behind a `Store`: a `Primary`, which writes, or a `Replica`, which only reads. This is what both do. */
export abstract class Backend {
  readonly health = new Health();
  readonly reads: ReadContext;
  readonly files: LiveFiles;
  protected readonly memtablePool: MemtablePool;
  protected readonly executor: Executor;

  constructor(
    { folder, manifest }: StoredState,
    readonly settings: Settings,
    operator: Operator,
  ) {
    const { health } = this;
    const treeCache = new TreeCache(FilePool.sharedOn(folder.host), settings.cacheBytes, folder);
    this.reads = new ReadContext(folder.path, treeCache, operator, new ReadSampler(health.changed));
    this.files = new LiveFiles(folder, manifest.nextTask, settings.readOnly ? undefined : health, treeCache);
    this.memtablePool = new MemtablePool(settings.memtableBytes, operator);
    this.executor = new Executor(folder.host, settings.workers, operator, (error) => health.report(error));
  }

  /** The default time to live, in a store with expiry. */
  abstract readonly ttlMs: number | undefined;

  abstract contents(): Contents;

  /** Good until the next write or the next turn of the event loop, unless it is held. */
  abstract view(): View;

  checkpoint(path: string, options: LongCallOptions): Promise<void> {
    const output = new Folder(this.files.folder.host, path);
    return checkpoint(this.contents(), this.ttlMs, this.reads, output, this.executor, this.settings, options);
  }

  async close(): Promise<void> {
    await this.executor.threads.close();
    await this.files.settled();
    this.reads.treeCache.close();
    this.memtablePool.empty();
  }
}
