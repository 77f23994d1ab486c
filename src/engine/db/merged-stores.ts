import type { Key } from '../codec/key.js';
import type { Tag } from '../codec/record.js';
import { Fold } from '../fold/fold.js';
import { refuseWhileRunning } from '../fold/operators.js';
import { MergedView } from '../read/merged-view.js';
import { Reader, ViewHolders } from '../read/reader.js';
import { refuseOptions } from '../util/checks.js';
import { closed } from '../util/errors.js';
import type { Replica } from './replica.js';

/** Several stores, read as the one that `mergeStores` would build. It shows one moment, while their writers go on. */
export class MergedStores<K extends Key = Key, V = unknown> extends Reader<K, V> implements AsyncDisposable {
  /** Newest first. They share one operator. */
  readonly #replicas: readonly Replica[];
  readonly #tag: Tag;
  readonly #fold: Fold;
  #closed: Promise<unknown> | undefined;

  /** @internal */
  constructor(replicas: readonly Replica[], tag: Tag) {
    super(new ViewHolders());
    this.#replicas = replicas;
    this.#tag = tag;
    this.#fold = new Fold(replicas[0].reads.operator);
  }

  /** Moves on to all that has been written since. It reads only what is new. */
  refresh(): Promise<void>;
  async refresh(extra: unknown = undefined): Promise<void> {
    refuseOptions('refresh', extra);
    this.view();
    for (const replica of this.#replicas) replica.refresh();
  }

  close(): Promise<void>;
  async close(extra: unknown = undefined): Promise<void> {
    refuseOptions('close', extra);
    refuseWhileRunning(this.#replicas[0].reads.operator);
    for (const iterator of [...this.holders.iterators]) iterator.revoke();
    this.#closed ??= Promise.all(this.#replicas.map((replica) => replica.close()));
    await this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  protected view(): MergedView {
    if (this.#closed !== undefined) throw closed('store');
    refuseWhileRunning(this.#replicas[0].reads.operator);
    return new MergedView(
      this.#replicas.map((replica) => replica.view()),
      this.#tag,
      this.#fold,
    );
  }
}
