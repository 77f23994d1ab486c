// A manifest file:
//
//   CRC-32 of all that follows (4) | "RFMF" | format version (4) | JSON
//
// Each is written whole, under a new number. In the JSON, a bound is a string with one character for each byte.
// One that shares much with the bound before it is a pair: how much, and the rest.

import { randomInt } from 'node:crypto';
import { basename } from 'node:path';
import { checksum } from '../codec/checksum.js';
import { type Bound, sharedLength } from '../codec/range.js';
import { readText, writeText } from '../codec/text.js';
import { isStoredOperator, type StoredOperator } from '../fold/operator-source.js';
import { BUSY_WAIT_MS } from '../fs/busy.js';
import { type File, isSyncFailure } from '../fs/file.js';
import type { Folder } from '../fs/folder.js';
import { fileName, parseName } from '../fs/names.js';
import type { TreeInfo } from '../tree/format.js';
import { Bytes } from '../util/bytes.js';
import { checkFormatVersion, corruption, FORMAT_VERSION } from '../util/errors.js';
import type { Steps } from '../util/steps.js';
import type { Interval } from './interval.js';
import { Version } from './version.js';

/** What a store remembers of the options that it was opened with. */
interface Traits {
  readonly operator: StoredOperator;
  /** The default time to live, which is `NEVER` at most. A store without expiry has none. */
  readonly ttlMs: number | undefined;
}

export interface Manifest extends Traits {
  /** Seeds the checksums of this store's logs. */
  readonly salt: number;
  /** The first log whose records are not in the version. It always exists, so that its loss is noticed. */
  readonly firstLog: number;
  /** Tree names are never used twice, so a reader cannot mistake one file for another. */
  readonly nextTask: number;
  readonly version: Version;
}

/** An interval is its tree's place in the list of trees, and its bounds only where they are narrower than the tree's. */
type StoredInterval = [tree: number] | [tree: number, low: StoredBound, high: StoredBound, cut: boolean];
type StoredBound = Bound | [shared: number, rest: Bound];

interface StoredTree extends Omit<TreeInfo, 'path' | 'low' | 'marks' | 'high'> {
  readonly name: string;
  readonly low: StoredBound;
  readonly marks: readonly StoredBound[];
  readonly high: StoredBound;
}

interface Stored extends Omit<Manifest, 'version'> {
  readonly trees: StoredTree[];
  readonly runs: StoredInterval[][];
}

const MAGIC = Buffer.from('RFMF').readUint32LE();
const HEADER_BYTES = 12;
const MIN_SHARED_BYTES = 32;

/** Takes a manifest's bounds in turn: each tree's low, marks and high, and then those of the intervals. */
class FrontCoder {
  #last: Bound = '';

  readonly encode = (bound: Bound): StoredBound => {
    const shared = sharedLength(this.#last, bound);
    this.#last = bound;
    return shared < MIN_SHARED_BYTES ? bound : [shared, bound.slice(shared)];
  };

  readonly decode = (stored: StoredBound): Bound => {
    const [shared, rest] = typeof stored === 'string' ? [0, stored] : stored;
    expect(isCount(shared) && shared <= this.#last.length && typeof rest === 'string');
    this.#last = this.#last.slice(0, shared) + rest;
    return this.#last;
  };
}

/** Makes a folder, whose trees are all written, a store. */
export function* createStore(folder: Folder, traits: Traits, version: Version, nextTask: number): Steps {
  // An earlier attempt that was cut short may have left these two.
  yield* folder.clear([fileName('wal', 1), fileName('tmp', 1)]);
  folder.open(fileName('wal', 1), 'create').close();
  yield* writeManifest(folder, 1, { ...traits, salt: randomInt(2 ** 32), firstLog: 1, nextTask, version });
}

/** Returns its size. Unless it fails with a failed sync, a failure leaves no new manifest. */
export function* writeManifest(folder: Folder, number: number, manifest: Manifest): Steps<number> {
  const bytes = encode(manifest);
  const temporary = fileName('tmp', number);
  const directory = folder.openDirectory();
  let file: File | undefined;
  try {
    file = folder.open(temporary, 'create');
    try {
      file.write(0, bytes, 0, bytes.length);
      yield file.sync();
    } finally {
      file.close();
    }
    // Names reach the disk in any order. Those of the trees and the log must be there before the manifest's can be.
    yield directory.sync();
    yield* folder.whileBusy(BUSY_WAIT_MS.needed, () => folder.rename(temporary, fileName('manifest', number)));
    yield directory.sync();
    return bytes.length;
  } catch (error) {
    if (file !== undefined && !isSyncFailure(error)) folder.remove(temporary);
    throw error;
  } finally {
    directory.close();
  }
}

function encode({ version, ...fields }: Manifest): Bytes {
  const { trees } = version;
  const coder = new FrontCoder();
  const places = new Map(trees.map((tree, place) => [tree.path, place]));
  const store = ({ tree, low, high, cut }: Interval): StoredInterval => {
    const place = places.get(tree.path) as number;
    return low === tree.low && high === tree.high
      ? [place]
      : [place, coder.encode(low), coder.encode(high), cut ?? false];
  };
  const stored: Stored = {
    ...fields,
    trees: trees.map(({ path, low, marks, high, ...info }) => ({
      name: basename(path),
      low: coder.encode(low),
      marks: marks.map(coder.encode),
      high: coder.encode(high),
      ...info,
    })),
    runs: version.runs.map((run) => run.intervals.map(store)),
  };
  const bytes = Bytes.allocate(HEADER_BYTES);
  for (const field of [0, MAGIC, FORMAT_VERSION]) bytes.appendUint32(field);
  writeText(bytes, JSON.stringify(stored));
  bytes.view.setUint32(0, checksum(bytes, 4, bytes.length, 0), true);
  return bytes;
}

export function readManifest(folder: Folder, file: File): Manifest & { readonly format: number } {
  const bytes = file.readAll();
  const { view, length } = bytes;
  if (
    length < HEADER_BYTES ||
    view.getUint32(4, true) !== MAGIC ||
    view.getUint32(0, true) !== checksum(bytes, 4, length, 0)
  ) {
    throw corruption(file.path, 0, 'the manifest fails its checksum');
  }
  const format = view.getUint32(8, true);
  checkFormatVersion(format, file.path);
  try {
    return { ...decode(folder, JSON.parse(readText(bytes, HEADER_BYTES, length))), format };
  } catch (cause) {
    throw corruption(file.path, HEADER_BYTES, 'the manifest is malformed', cause);
  }
}

/** Checks every field, because a store may come from anywhere, and its manifest says which files to read and remove. */
function decode(folder: Folder, { operator, ttlMs, salt, firstLog, nextTask, ...stored }: Stored): Manifest {
  expect(
    isStoredOperator(operator) && isTime(ttlMs ?? 0) && [salt, firstLog, nextTask].every(isCount) && salt < 2 ** 32,
  );
  const coder = new FrontCoder();
  const trees = stored.trees.map(
    ({
      name,
      bytes,
      valueBytes = 0,
      records,
      deletes,
      ids = 0,
      plain,
      age,
      checksum,
      times,
      stamp,
      ...bounds
    }): TreeInfo => {
      const parsed = parseName(name);
      const [low, marks, high] = [coder.decode(bounds.low), bounds.marks.map(coder.decode), coder.decode(bounds.high)];
      expect(parsed?.kind === 'tree' && parsed.number < nextTask && typeof plain === 'boolean');
      expect(
        times === undefined || [times.first, times.leastUntil, times.leastRowUntil, times.greatestUntil].every(isTime),
      );
      expect(
        stamp === undefined || (isTime(stamp.first) && isTime(stamp.until) && typeof stamp.overrides === 'boolean'),
      );
      expect([bytes, valueBytes, records, deletes, ids, age, checksum].every(isCount) && rises([low, ...marks, high]));
      return {
        path: folder.pathOf(name),
        low,
        high,
        bytes,
        valueBytes,
        records,
        deletes,
        ids,
        plain,
        marks,
        age,
        checksum,
        times,
        stamp,
      };
    },
  );
  const runs = stored.runs.map((run) =>
    run.map(([place, storedLow, storedHigh, cut]): Interval => {
      const tree = trees[place];
      const low = storedLow === undefined ? tree.low : coder.decode(storedLow);
      const high = storedHigh === undefined ? tree.high : coder.decode(storedHigh);
      expect(rises([low, high]) && tree.low <= low && high <= tree.high);
      return cut === true ? { tree, low, high, cut } : { tree, low, high };
    }),
  );
  expect(
    runs.length > 0 && runs.every((run) => run.every(({ low }, index) => index === 0 || run[index - 1].high <= low)),
  );
  return { operator, ttlMs, salt, firstLog, nextTask, version: Version.of(runs) };
}

function isCount(value: unknown): boolean {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

function isTime(value: unknown): boolean {
  return Number.isFinite(value);
}

function rises(bounds: readonly Bound[]): boolean {
  return bounds.every((bound, index) => index === 0 || bounds[index - 1] < bound);
}

function expect(holds: boolean): asserts holds {
  if (!holds) throw new RangeError('a field is out of range');
}
