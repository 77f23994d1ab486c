import { type File, systemCode } from '../fs/file.js';
import { fileName, numbersOf, parseName } from '../fs/names.js';
import type { Health } from '../status/health.js';
import { FORMAT_VERSION, hasCode, type RunfoldError } from '../util/errors.js';
import type { RefCount } from '../util/ref-count.js';
import { SharedCall } from '../util/shared-call.js';
import { runLater, type Steps } from '../util/steps.js';
import type { LogWriter } from '../wal/log-writer.js';
import { CurrentVersion } from './current-version.js';
import type { LiveFiles } from './live-files.js';
import { type Manifest, readManifest, writeManifest } from './manifest.js';
import type { StoredState } from './stored-state.js';
import type { Version } from './version.js';

/**
 * A store's current version, and the manifests that make versions durable. A flush or merge changes the version at once;
 * a manifest follows, for several changes together if they come quickly. Until then the old files and logs stay.
 */
export class VersionSet extends CurrentVersion {
  /** The newest manifest that is known to be on the disk, and its size. */
  durable: Manifest;
  manifestBytes: number;
  /** Whether the last attempt to write a manifest failed. */
  failing = false;
  readonly #commits = new SharedCall(() => this.#persist());
  /** The manifest files that exist, each of which keeps its trees. */
  readonly #manifests = new Map<number, RefCount>();
  /** The store's default time to live, and whether a manifest in this format has it. */
  readonly #ttlMs: number | undefined;
  #hasTraits: boolean;
  #lastNumber: number;
  #durableNumber: number;

  constructor(
    state: StoredState,
    files: LiveFiles,
    ttlMs: number | undefined,
    private readonly log: LogWriter,
    private readonly health: Health,
  ) {
    super(files, state.manifest.version, state.manifest.firstLog);
    this.durable = state.manifest;
    this.#ttlMs = ttlMs;
    this.#hasTraits = ttlMs === state.manifest.ttlMs && state.manifest.format === FORMAT_VERSION;
    this.manifestBytes = state.manifestBytes;
    const numbers = numbersOf('manifest', state.names);
    this.#durableNumber = numbers.pop() as number;
    // What a crash left may keep its name for a while after it is removed, so new files are numbered past it.
    this.#lastNumber = Math.max(this.#durableNumber, numbersOf('tmp', state.names).at(-1) ?? 0);
    files.nextTask = Math.max(files.nextTask, (numbersOf('tree', state.names).at(-1) ?? 0) + 1);
    this.#manifests.set(this.#durableNumber, this.refs.hold());
    for (const number of numbers) this.#manifests.set(number, this.#keepTreesOf(number));
  }

  /** Removes what a crash left behind. Needs nothing else to be writing to the folder yet. */
  async tidy(names: readonly string[]): Promise<void> {
    const { files } = this;
    for (const name of names) {
      const kind = parseName(name)?.kind;
      if (kind === 'tmp' || (kind === 'tree' && !files.has(name))) files.discard(name);
    }
    await files.settled();
    // The last owner may have been killed before the newest manifest's name was synced.
    await runLater(files.folder.sync());
    this.retireManifests();
    for (const log of numbersOf('wal', names)) if (log < this.firstLog) files.discard(fileName('wal', log));
  }

  get isDurable(): boolean {
    return this.#hasTraits && this.version === this.durable.version && this.firstLog === this.durable.firstLog;
  }

  /** How many logs have been flushed, and are still needed because no manifest says so. */
  get uncommittedLogs(): number {
    return this.firstLog - this.durable.firstLog;
  }

  /** Resolves once a manifest holds the current version, or a later one. */
  persist(): Promise<void> {
    return this.#commits.run();
  }

  /** Makes a version durable, and only then current. Nothing else may install one meanwhile. A throw changes nothing. */
  *commit(version: Version, firstLog: number = this.firstLog): Steps {
    const refs = this.files.keep(version.trees);
    try {
      yield* this.#write(version, firstLog, refs);
      this.install(version, firstLog);
    } finally {
      refs.release();
    }
  }

  /** Removes the older manifests that no reader has locked, and with them the trees that only they named. */
  retireManifests(): void {
    this.files.discardLeftovers();
    for (const [number, refs] of this.#manifests) {
      if (number >= this.#durableNumber || this.health.failure !== undefined || !this.#tryRemove(number)) continue;
      this.#manifests.delete(number);
      refs.release();
    }
  }

  settled(): Promise<void> {
    return this.#commits.settled();
  }

  async #persist(): Promise<void> {
    this.health.throwIfFailed();
    if (!this.isDurable) await runLater(this.#write(this.version, this.firstLog, this.refs));
    this.failing = false;
  }

  *#write(version: Version, firstLog: number, refs: RefCount): Steps {
    const number = ++this.#lastNumber;
    const { operator, salt } = this.durable;
    const manifest = { operator, ttlMs: this.#ttlMs, salt, version, firstLog, nextTask: this.files.nextTask };
    refs.hold();
    try {
      this.manifestBytes = yield* writeManifest(this.files.folder, number, manifest);
    } catch (error) {
      this.failing = true;
      this.health.report(error as RunfoldError);
      refs.release();
      throw error;
    }
    this.failing = false;
    this.#hasTraits = true;
    this.#manifests.set(number, refs);
    const oldestLog = this.durable.firstLog;
    // A commit that could not wait may have overtaken this one.
    if (number > this.#durableNumber) {
      this.#durableNumber = number;
      this.durable = manifest;
      this.log.retireBelow(firstLog);
    }
    this.retireManifests();
    for (let log = oldestLog; log < this.durable.firstLog; log++) this.files.discard(fileName('wal', log));
    this.health.changed.notify();
  }

  #tryRemove(number: number): boolean {
    const { folder } = this.files;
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

  #keepTreesOf(number: number): RefCount {
    const { files } = this;
    let file: File | undefined;
    try {
      file = files.folder.openIfThere(fileName('manifest', number), 'read');
      return files.keep(file === undefined ? [] : readManifest(files.folder, file).version.trees);
    } catch (error) {
      // No reader can be using a manifest that cannot be read, or one that Windows still lists after its removal.
      if (hasCode(error, 'RUNFOLD_CORRUPTION') || systemCode(error) === 'EPERM') return files.keep([]);
      throw error;
    } finally {
      file?.close();
    }
  }
}
