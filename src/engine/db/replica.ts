import { matchOperator } from '../config/options.js';
import type { View } from '../read/view.js';
import { RunfoldError } from '../util/errors.js';
import { RefCount } from '../util/ref-count.js';
import { StoredState } from '../version/stored-state.js';
import type { Backend, Contents, Core } from './backend.js';

/** A store opened with `readOnly`: one moment of a folder that another process may go on writing. */
export class Replica implements Backend {
  readonly core: Core;
  #contents: Contents;
  #view: View | undefined;

  /** Takes over `state`. */
  constructor(core: Core, state: StoredState) {
    this.core = core;
    this.#contents = this.#load(state);
  }

  contents(): Contents {
    return this.#contents;
  }

  view(): View {
    this.#view ??= this.core.viewOf(this.#contents);
    return this.#view;
  }

  /** Moves on to what the folder holds now. After a throw it is where it was. */
  refresh(): void {
    const contents = this.#load(StoredState.read(this.core.folder));
    this.#release();
    this.#contents = contents;
  }

  async close(): Promise<void> {
    this.#release();
    await this.core.close();
  }

  #load(state: StoredState): Contents {
    const { core } = this;
    try {
      matchOperator(core.path, state.manifest.operator, { name: core.operator.name });
      this.#checkSameStore(state);
      const memtables = state.replayAll((log) => core.newMemtable(log));
      const { version } = state.manifest;
      const trees = core.files.keep(version.trees);
      const refs = new RefCount(() => {
        trees.release();
        state.close();
      });
      return { memtables, version, refs };
    } catch (error) {
      state.close();
      throw error;
    }
  }

  /** Trees are known by their paths, which a store never uses twice, but another store in its place would. */
  #checkSameStore({ manifest }: StoredState): void {
    const known = new Map(this.core.files.trees.map(({ path, checksum }) => [path, checksum]));
    if (manifest.version.trees.every(({ path, checksum }) => (known.get(path) ?? checksum) === checksum)) return;
    const message = `Another store has taken the place of the one at ${this.core.path}. Close this and open it again.`;
    throw new RunfoldError('RUNFOLD_NOT_FOUND', message);
  }

  #release(): void {
    this.#view = undefined;
    for (const { refs } of [this.#contents, ...this.#contents.memtables]) refs.release();
  }
}
