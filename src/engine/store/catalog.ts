import { hasCode, type RunfoldError } from '../errors.js';
import { fileName, numbersOf, parseName } from '../fs/names.js';
import { SharedCall } from '../fs/shared-call.js';
import { runLater, type Steps } from '../fs/steps.js';
import type { Holders } from '../holders.js';
import type { Version } from '../merge/version.js';
import type { Health } from './health.js';
import type { Keeper } from './keeper.js';
import { type Manifest, readManifest, writeManifest } from './manifest.js';
import type { StoredState } from './stored-state.js';
import type { Workshop } from './workshop.js';

/**
 * The current version, and the manifests that make versions durable. A flush or merge changes the version at once; a
 * manifest follows, for several changes together if they come quickly. Until then the old files and logs stay.
 */
export class Catalog {
  version: Version;
  /** Keeps the trees of `version`. */
  holders: Holders;
  /** The first log whose records are not in `version`. */
  firstLog: number;
  /** The newest manifest that is known to be on the disk. */
  durable: Manifest;
  /** Its size. */
  manifestBytes: number;
  /** Whether the last attempt to write a manifest failed. */
  failing = false;
  /** Told the first log that is still needed, before those below it are removed. */
  onDurable: (firstLog: number) => void = () => {};
  readonly #workshop: Workshop;
  readonly #keeper: Keeper;
  readonly #health: Health;
  readonly #commits = new SharedCall(() => this.#persist());
  /** The manifest files that exist, each of which keeps its trees. */
  readonly #manifests = new Map<number, Holders>();
  #lastNumber: number;
  #durableNumber: number;
  #oldestLog: number;

  constructor(state: StoredState, workshop: Workshop, keeper: Keeper, health: Health) {
    this.#workshop = workshop;
    this.#keeper = keeper;
    this.#health = health;
    this.durable = state.manifest;
    this.manifestBytes = state.manifestBytes;
    this.version = state.manifest.version;
    this.holders = keeper.keep(this.version.trees);
    this.firstLog = state.manifest.firstLog;
    this.#oldestLog = this.firstLog;
    const numbers = numbersOf('manifest', state.names);
    this.#lastNumber = this.#durableNumber = numbers.pop() as number;
    this.#manifests.set(this.#lastNumber, this.holders.hold());
    for (const number of numbers) this.#manifests.set(number, this.#keepTreesOf(number));
  }

  /** Removes what a crash left behind. Needs nothing else to be writing to the folder yet. */
  async tidy(names: readonly string[]): Promise<void> {
    for (const name of names) {
      const kind = parseName(name)?.kind;
      if (kind === 'tmp' || (kind === 'tree' && !this.#keeper.has(name))) this.#keeper.discard(name);
    }
    await this.#keeper.settled();
    // The last owner may have been killed before the newest manifest's name was synced.
    await runLater(this.#workshop.folder.sync());
    this.retireManifests();
    for (const log of numbersOf('wal', names)) if (log < this.firstLog) this.#keeper.discard(fileName('wal', log));
  }

  get isDurable(): boolean {
    return this.version === this.durable.version && this.firstLog === this.durable.firstLog;
  }

  install(version: Version, firstLog: number = this.firstLog): void {
    this.firstLog = firstLog;
    // A version keeps one `holders` for life, because views of it are cached.
    if (version === this.version) return;
    const previous = this.holders;
    this.holders = this.#keeper.keep(version.trees);
    this.version = version;
    previous.release();
  }

  /** Resolves once a manifest holds the current version, or a later one. */
  persist(): Promise<void> {
    return this.#commits.run();
  }

  /** Makes a version durable, and only then current. Nothing else may install one meanwhile. A throw changes nothing. */
  *commit(version: Version, firstLog: number = this.firstLog): Steps {
    const holders = this.#keeper.keep(version.trees);
    try {
      yield* this.#commit(version, firstLog, holders);
      this.install(version, firstLog);
    } finally {
      holders.release();
    }
  }

  /** Removes the older manifests that no reader has locked, and with them the trees that only they named. */
  retireManifests(): void {
    for (const [number, holders] of this.#manifests) {
      if (number >= this.#durableNumber || this.#health.failure !== undefined || !this.#tryRemove(number)) continue;
      this.#manifests.delete(number);
      holders.release();
    }
  }

  settled(): Promise<void> {
    return this.#commits.settled();
  }

  async #persist(): Promise<void> {
    this.#health.throwIfFailed();
    if (!this.isDurable) await runLater(this.#commit(this.version, this.firstLog, this.holders));
    this.failing = false;
  }

  *#commit(version: Version, firstLog: number, holders: Holders): Steps {
    const number = ++this.#lastNumber;
    const manifest = { ...this.durable, version, firstLog, nextTask: this.#workshop.nextTask };
    holders.hold();
    try {
      this.manifestBytes = yield* writeManifest(this.#workshop.folder, number, manifest);
    } catch (error) {
      this.failing = true;
      this.#health.report(error as RunfoldError);
      holders.release();
      throw error;
    }
    this.failing = false;
    this.#manifests.set(number, holders);
    // A commit that could not wait may have overtaken this one.
    if (number > this.#durableNumber) {
      this.#durableNumber = number;
      this.durable = manifest;
      this.onDurable(manifest.firstLog);
    }
    this.retireManifests();
    while (this.#oldestLog < this.durable.firstLog) this.#keeper.discard(fileName('wal', this.#oldestLog++));
  }

  #tryRemove(number: number): boolean {
    const { folder } = this.#workshop;
    const name = fileName('manifest', number);
    try {
      const file = folder.openIfThere(name, 'write');
      try {
        return file === undefined || (file.tryLock(false) && folder.remove(name));
      } finally {
        file?.close();
      }
    } catch {
      // It stays, as if a reader had it, and is tried again after the next commit.
      return false;
    }
  }

  #keepTreesOf(number: number): Holders {
    const { folder } = this.#workshop;
    const file = folder.open(fileName('manifest', number), 'read');
    try {
      return this.#keeper.keep(readManifest(folder, file).version.trees);
    } catch (error) {
      // No reader can be using a manifest that cannot be read.
      if (hasCode(error, 'RUNFOLD_CORRUPTION')) return this.#keeper.keep([]);
      throw error;
    } finally {
      file.close();
    }
  }
}
