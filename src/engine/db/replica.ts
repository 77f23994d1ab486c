import type { Settings } from '../config/options.js';
import { matchOperator } from '../fold/operator-source.js';
import type { Operator } from '../fold/operators.js';
import { type Contents, View } from '../read/view.js';
import { RunfoldError } from '../util/errors.js';
import { RefCount } from '../util/ref-count.js';
import { type Replayed, StoredState } from '../version/stored-state.js';
import { Backend } from './backend.js';

/** A store opened with `readOnly`: one moment of a folder that another process may go on writing. */
export class Replica extends Backend {
  ttlMs: number | undefined;
  #contents: Contents;
  /** How far each log has been read, and the salt of the store that those logs belong to. */
  #replayed: ReadonlyMap<number, Replayed> = new Map();
  #salt: number | undefined;
  #view: View | undefined;

  /** Takes over `state`. */
  constructor(state: StoredState, settings: Settings, operator: Operator) {
    super(state, settings, operator);
    this.#contents = this.#load(state);
    this.health.warns = true;
  }

  contents(): Contents {
    return this.#contents;
  }

  view(): View {
    this.#view ??= View.of(this.reads, this.#contents);
    return this.#view;
  }

  /** Moves on to what the folder holds now. After a throw it is where it was. */
  refresh(): void {
    const contents = this.#load(StoredState.read(this.files.folder));
    this.#release();
    this.#contents = contents;
    this.reads.empty.clear();
  }

  override close(): Promise<void> {
    this.#release();
    return super.close();
  }

  #load(state: StoredState): Contents {
    try {
      matchOperator(state.folder.path, state.manifest.operator, this.reads.operator);
      this.#checkSameStore(state);
      const { version, salt, ttlMs } = state.manifest;
      this.#replayed = state.replayAfter(salt === this.#salt ? this.#replayed : new Map(), this.memtablePool);
      [this.#salt, this.ttlMs] = [salt, ttlMs];
      const memtables = Array.from(this.#replayed.values(), ({ memtable }) => memtable);
      const trees = this.files.keep(version.trees);
      const refs = new RefCount(() => {
        trees.release();
        state.close();
      });
      this.reads.clock.stop();
      return { memtables, version, refs };
    } catch (error) {
      state.close();
      throw error;
    }
  }

  /** Trees are known by their paths, which a store never uses twice, but another store in its place would. */
  #checkSameStore({ manifest, folder }: StoredState): void {
    const known = new Map(this.files.trees.map(({ path, checksum }) => [path, checksum]));
    if (manifest.version.trees.every(({ path, checksum }) => (known.get(path) ?? checksum) === checksum)) return;
    const message = `Another store has taken the place of the one at ${folder.path}. Close this and open it again.`;
    throw new RunfoldError('RUNFOLD_NOT_FOUND', message);
  }

  #release(): void {
    this.#view = undefined;
    for (const { refs } of [this.#contents, ...this.#contents.memtables]) refs.release();
  }
}
