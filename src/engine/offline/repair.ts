import { basename } from 'node:path';
import { mergeVersions } from '../bulk/load-stores.js';
import type { StagedRuns } from '../bulk/staged-runs.js';
import { type Key, readKey } from '../codec/key.js';
import {
  type Bound,
  boundOfKey,
  EVERYTHING,
  type KeyRange,
  loadBound,
  overlaps,
  ROWS,
  union,
  within,
} from '../codec/range.js';
import { NEVER, UPDATE } from '../codec/record.js';
import { ENGINE_FIELDS, type EngineOptions, type LongCallOptions, pathOf, settingsOf } from '../config/options.js';
import type { Bounds } from '../config/query.js';
import { matchOperator, storedFormOf } from '../fold/operator-source.js';
import { Folder } from '../fs/folder.js';
import type { Host } from '../fs/host.js';
import { parseName } from '../fs/names.js';
import type { Memtable } from '../memtable/memtable.js';
import { SalvageCursor } from '../tree/salvage-cursor.js';
import { leastOf } from '../tree/times.js';
import { Bytes } from '../util/bytes.js';
import { checkLongCall, LONG_CALL_FIELDS } from '../util/checks.js';
import { type Interval, intervalOf } from '../version/interval.js';
import type { StoredState } from '../version/stored-state.js';
import { Version } from '../version/version.js';
import { isWellFormed, salvageLog } from '../wal/log-reader.js';
import { buildMergedStore } from './merge-stores.js';
import { Audit, type Damage } from './verify.js';

export interface RepairOptions extends EngineOptions, LongCallOptions {}

export interface RepairReport {
  /** What `verify` says of the original. */
  damage: Damage[];
  /** How many rows the new store has. */
  rows: number;
  /**
   * The key ranges in which a row may be missing, stale, or back though it was deleted. They are sorted, and `{}` is
   * everything. Outside them the new store is right.
   */
  suspect: Bounds[];
}

export async function repairOn(
  host: Host,
  dir: string | URL,
  outputPath: string | URL,
  given: RepairOptions,
): Promise<RepairReport> {
  const folder = new Folder(host, pathOf('dir', dir));
  const output = new Folder(host, pathOf('output', outputPath));
  const options = checkLongCall(given, ENGINE_FIELDS);
  const settings = settingsOf(options, [...ENGINE_FIELDS, ...LONG_CALL_FIELDS]);
  const { signal, onProgress } = options;
  // The total is known only once the merge that follows the check is planned.
  const checking: LongCallOptions['onProgress'] = (progress) => onProgress?.({ ...progress, totalBytes: undefined });
  const audit = new Audit(folder, { signal, onProgress: checking });
  try {
    const stored = audit.state?.manifest.operator ?? storedFormOf(settings.operator ?? { name: 'add' });
    const operator = matchOperator(folder.path, stored, settings.operator);
    const holes: KeyRange[] = [];
    const built = await buildMergedStore(output, [folder], settings, operator, async (staged, pool) => {
      const logsAreWhole = audit.checkLogs();
      if (!logsAreWhole) holes.push(EVERYTHING);
      const trees = await saveTrees(audit, staged, holes);
      const memtable = pool.create(0);
      if (audit.state !== undefined) saveLogs(audit, audit.state, logsAreWhole, memtable);
      const version = await staged.flushOnto(trees, [memtable]);
      // Without a manifest, only its rows tell that a store had expiry.
      const rowsExpire = audit.state === undefined && leastOf(version.trees, 'leastRowUntil') < NEVER;
      staged.ttlMs = audit.state?.manifest.ttlMs ?? (rowsExpire ? NEVER : undefined);
      await mergeVersions(staged, [version], {
        as: UPDATE,
        bottom: true,
        now: Date.now(),
        signal,
        onProgress: ({ bytes, totalBytes = 0 }) =>
          onProgress?.({ records: 0, bytes: audit.bytes + bytes, totalBytes: audit.bytes + totalBytes }),
      });
    });
    const rows = built.trees.reduce((sum, tree) => sum + tree.records - tree.ids, 0);
    return {
      damage: audit.damage,
      rows,
      suspect: union(holes)
        .filter((hole) => overlaps(hole, ROWS))
        .map(boundsOf),
    };
  } finally {
    audit.state?.close();
  }
}

/** The store's version, with each damaged tree replaced by a copy of its sound leaves. Adds what is lost to `holes`. */
async function saveTrees(audit: Audit, staged: StagedRuns, holes: KeyRange[]): Promise<Version> {
  const version = audit.state?.manifest.version;
  const copies = new Map<string, { intervals: Interval[]; age: number; task: number }>();
  await audit.checkTrees(async ({ path, info }, found) => {
    if (info !== undefined && found.damage.length === 0) return;
    const used = version?.intervals.filter(({ tree }) => tree.path === path) ?? [];
    for (const hole of found.holes) if (used.some((interval) => overlaps(interval, hole))) holes.push(hole);
    const trees = await staged.runner.write(new SalvageCursor(staged.current.files.folder.host, path, info));
    staged.keep(trees);
    const task = parseName(basename(path))?.number ?? 0;
    copies.set(path, { intervals: trees.map(intervalOf), age: found.footer?.age ?? task, task });
  });
  if (version === undefined) {
    const newestFirst = [...copies.values()].sort((a, b) => b.age - a.age || b.task - a.task);
    return Version.of([...newestFirst.map(({ intervals }) => intervals), []]);
  }
  const saved = (interval: Interval): Interval[] => {
    const copy = copies.get(interval.tree.path);
    return copy === undefined ? [interval] : within(copy.intervals, interval);
  };
  return Version.of(version.runs.map((run) => run.intervals.flatMap(saved)));
}

/** Of logs that are whole, a torn tail is dropped as `open` would drop it. Of others, every sound frame is taken. */
function saveLogs(audit: Audit, state: StoredState, areWhole: boolean, records: Memtable): void {
  if (areWhole) state.replay(audit.logs(), (_, bytes, start, end) => records.appendRecords(bytes, start, end));
  else {
    for (const { number, bytes } of audit.logs()) {
      salvageLog(bytes, state.manifest.salt, number, (start, end) => {
        if (isWellFormed(bytes, start, end)) records.appendRecords(bytes, start, end);
      });
    }
  }
}

/** Each bound of a hole is a key, the place just after one, or an end of all keys. */
function boundsOf({ low, high }: KeyRange): Bounds {
  const bounds: Bounds = {};
  const [from, to] = [low, high].map(keyNear);
  if (from !== undefined) bounds[from.isAfter ? 'gt' : 'gte'] = from.key;
  if (to !== undefined) bounds[to.isAfter ? 'lte' : 'lt'] = to.key;
  return bounds;
}

function keyNear(bound: Bound): { key: Key; isAfter: boolean } | undefined {
  // A key may end in a zero byte itself, so that reading is tried second.
  for (const isAfter of bound.endsWith('\0') ? [true, false] : [false]) {
    const encoded = isAfter ? bound.slice(0, -1) : bound;
    try {
      const key = readKey(loadBound(Bytes.allocate(0), encoded), 0, encoded.length);
      if (boundOfKey(key) === encoded) return { key, isAfter };
    } catch {
      // It is no key.
    }
  }
  return undefined;
}
