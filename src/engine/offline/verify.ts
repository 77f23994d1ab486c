import { type LongCallOptions, pathOf } from '../config/options.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { fileName, parseName } from '../fs/names.js';
import type { TreeInfo } from '../tree/format.js';
import { SalvageCursor } from '../tree/salvage-cursor.js';
import { checkLongCall } from '../util/checks.js';
import { CORRUPTION_ADVICE, corruption, hasCode, type RunfoldError, throwIfAborted } from '../util/errors.js';
import { TimeSlice } from '../util/turns.js';
import { type Log, StoredState } from '../version/stored-state.js';
import { isWellFormed } from '../wal/log-reader.js';

export interface Damage {
  file: string;
  /** In bytes from the start of the file. */
  offset: number;
  message: string;
}

export interface VerifyReport {
  ok: boolean;
  damage: Damage[];
}

export async function verifyOn(host: Host, dir: string | URL, options: LongCallOptions): Promise<VerifyReport> {
  const folder = new Folder(host, pathOf('dir', dir));
  const audit = new Audit(folder, checkLongCall(options));
  try {
    audit.checkLogs();
    await audit.checkTrees(async () => {});
    return { ok: audit.damage.length === 0, damage: audit.damage };
  } finally {
    audit.state?.close();
  }
}

/** A tree file, and what the manifest says of it if there is one. */
interface TreeFile {
  readonly path: string;
  readonly info: TreeInfo | undefined;
}

/** Looks for damage in a store. The caller closes `state`. */
export class Audit {
  readonly damage: Damage[] = [];
  /** Of the trees checked so far. */
  bytes = 0;
  /** Undefined if the manifest is lost. */
  readonly state: StoredState | undefined;

  constructor(
    private readonly folder: Folder,
    private readonly options: LongCallOptions,
  ) {
    throwIfAborted(options.signal);
    try {
      this.state = StoredState.read(folder);
    } catch (error) {
      if (!hasCode(error, 'RUNFOLD_CORRUPTION')) throw error;
      this.#note(error);
    }
  }

  /** It is the first check. Returns whether the logs are known to hold all that was synced. */
  checkLogs(): boolean {
    const damage = this.state?.replay(this.logs(), (log, bytes, start, end) => {
      if (isWellFormed(bytes, start, end)) return;
      this.#note(corruption(this.folder.pathOf(fileName('wal', log)), start, 'a record is malformed'));
    });
    if (damage !== undefined) this.#note(damage);
    return this.damage.length === 0;
  }

  logs(): Iterable<Log> {
    return this.state?.logsToSalvage() ?? [];
  }

  /** Reads each tree to its end, and then shows `onTree` what was found. */
  async checkTrees(onTree: (file: TreeFile, found: SalvageCursor) => Promise<void>): Promise<void> {
    const { signal, onProgress } = this.options;
    const folder = this.folder;
    const trees = this.state?.manifest.version.trees;
    const totalBytes = trees?.reduce((sum, tree) => sum + tree.bytes, 0);
    const files: TreeFile[] =
      trees?.map((info) => ({ path: info.path, info })) ??
      (folder.list() ?? [])
        .filter((name) => parseName(name)?.kind === 'tree')
        .sort()
        .map((name) => ({ path: folder.pathOf(name), info: undefined }));
    onProgress?.({ records: 0, bytes: 0, totalBytes });
    const slice = new TimeSlice(64);
    for (const file of files) {
      const cursor = new SalvageCursor(folder.host, file.path, file.info);
      throwIfAborted(signal);
      while (cursor.next()) {
        if (!slice.isOver()) continue;
        await slice.yield();
        throwIfAborted(signal);
      }
      for (const error of cursor.damage) this.#note(error);
      await onTree(file, cursor);
      this.bytes += file.info?.bytes ?? cursor.bytes;
      onProgress?.({ records: 0, bytes: this.bytes, totalBytes });
    }
    throwIfAborted(signal);
  }

  #note({ file = this.folder.path, offset = 0, message }: RunfoldError): void {
    this.damage.push({ file, offset, message: message.replace(CORRUPTION_ADVICE, '').trim() });
  }
}
